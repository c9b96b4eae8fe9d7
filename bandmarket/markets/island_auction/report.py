"""The island auction."""

import numpy as np

from bandmarket.common.money import MICRO
from bandmarket.protocols.island_auction import AWARDS, PRICES, SERVICE
from bandmarket.protocols.rows import Tables
from bandmarket.reports import charts
from bandmarket.reports.charts import Axis, Line
from bandmarket.reports.colours import INK, SILVER
from bandmarket.reports.page import Block, Chart, Table, Text
from bandmarket.reports.timeline import Series, ratio
from bandmarket.reports.view import MarketView, Wanted, whole
from bandmarket.reports.words import change, count, money, number, percent, sentences, when

_DEAREST_SHOWN = 5


class View(MarketView):
    title = "Island auction"
    unit = "bands"

    def prepare(self) -> None:
        self._islands = self.plan.world.islands.names
        self._asked, self._served = self.by_group(), self.by_group()
        self._mean_price, self._low_price, self._high_price = (
            Series(self.timeline) for _ in range(3)
        )
        self._island_prices = np.zeros(len(self._islands))

    def wanted(self) -> Wanted:
        return [*whole(AWARDS, PRICES), (SERVICE.name, ["terminals", "served"])]

    def add(self, tables: Tables) -> None:
        held, service = self.market.holdings(tables), tables[SERVICE.name]
        self.add_holdings(held, held["units"], self.section.bands)
        self.tally(self._asked, service, service["terminals"])
        self.tally(self._served, service, service["served"])
        # The board has every island, in order, in every round.
        board, islands = tables[PRICES.name], len(self._islands)
        rounds, prices = (
            board["round"][::islands],
            board["price_micro"].reshape(-1, islands) / MICRO,
        )
        ordered, tenth = np.sort(prices), islands // 10
        self._mean_price.add(rounds, prices.mean(axis=1))
        self._low_price.add(rounds, ordered[:, tenth])
        self._high_price.add(rounds, ordered[:, -1 - tenth])
        self._island_prices += prices.sum(axis=0)

    def headline(self) -> str:
        if (gain := self.gain()) is None:
            return "No band was worth anything to any network"
        if abs(gain) < 1e-5:
            return "The auction delivered the same value as the best static allocation"
        return f"The auction delivered {change(gain)} value than the best static allocation"

    def lead(self) -> str:
        if self.gain() is None:
            return "So there is no static allocation to compare the auction with."
        gap = self.figures["static_gap"]
        return sentences(
            f"Selling bands afresh in every round gave service worth "
            f"{number(self.figures['welfare'])}. Fixing them for the whole run, as well as "
            f"hindsight allows, would have given {number(self.figures['static_welfare'])}.",
            when(
                gap > 0,
                f"That static allocation is not proved best: it may be {percent(gap)} short of it, "
                "and the gain smaller to match.",
            ),
        )

    def holdings(self) -> list[Block]:
        assert self.atlas is not None
        bands, held = self.section.bands, self.held.means / len(self._islands)
        top = int(self.held.totals.argmax())
        mean = self.held.totals[top] / self.timeline.rounds / len(self._islands)
        text = sentences(
            f"The auction put {percent(self.figures['utilisation'])} of its "
            f"{count(bands, 'band')} to use, over {count(len(self._islands), 'island')}.",
            when(
                mean,
                f"{self.groups.names[top]} held the most: {number(mean)} per island on average, "
                f"and {number(held[top].max())} at its peak, {self.timeline.peak(held[top])}.",
            ),
        )
        y = Axis("Bands held (mean per island)", settings={"range": [0, bands]})
        return [
            Text(text),
            self.atlas.map(f"{self.heading}: bands on each island", self.unit),
            self.stack("bands over time", y, held),
        ]

    def load_and_prices(self) -> list[Block]:
        load, price, time = self._asked.overall, self._mean_price.overall, self.timeline
        text = sentences(
            f"In the auction, load peaked at {count(round(load.max()), 'terminal')} "
            f"{time.peak(load)}.",
            f"A band cost {number(self._mean_price.totals[0] / time.rounds)} on average, and "
            f"{number(price.max())} at its dearest, {time.peak(price)}."
            if price.any()
            else "Bands cost nothing throughout.",
        )
        spread = "middle 80% of islands" if len(self._islands) >= 10 else "all islands"
        ribbon = charts.ribbon(spread, time.x, self._low_price.overall, self._high_price.overall)
        return [
            Text(text),
            self.stack("load", Axis("Terminals asking for service"), self._asked.means),
            time.lines(
                f"{self.heading}: price of a band",
                Axis("Money units a band and round"),
                [Line("mean over islands", price)],
                under=ribbon if min(len(self._islands), len(time.x)) > 1 else (),
            ),
        ]

    def blocking(self) -> list[Block]:
        asked, served = self._asked, self._served
        if not asked.sums.any():
            return []
        lost = 1 - ratio(served.totals, asked.totals)
        worst = int(np.nanargmax(lost))
        text = sentences(
            f"In the auction, {percent(1 - served.sums.sum() / asked.sums.sum())} of terminals "
            "went unserved.",
            when(
                len(self.groups) > 1 and lost[worst] > 0,
                f"{self.groups.names[worst]} turned away the largest share, "
                f"{percent(lost[worst])}.",
            ),
            "These networks bid by value, and have no target.",
        )
        lines = self.groups.lines(100 * (1 - ratio(served.sums, asked.sums)))
        title, y = f"{self.heading}: terminals not served", Axis("Blocking (% of terminals)")
        return [Text(text), self.timeline.lines(title, y, lines, self.groups.note)]

    def details(self) -> list[Block]:
        auction, figures = self.section, self.figures
        text = sentences(
            f"{count(self.groups.sizes.sum(), 'network')} bid for {count(auction.bands, 'band')} "
            f"of {number(auction.band_khz)} kHz, on {count(len(self._islands), 'island')} and in "
            f"{count(len(self.market.cells), 'DVB cell')}, under the {auction.method} rule.",
            when(
                auction.reserve_price > 0, f"The reserve price was {money(auction.reserve_price)}."
            ),
            f"They paid {number(figures['revenue'])}",
            f"for service worth {number(figures['welfare'])}.",
        )
        rounds, asked = self.timeline.rounds, self._asked.totals
        columns = {
            "Terminals": [f"{total:,.0f}" for total in asked],
            "Not served": list(map(percent, 1 - ratio(self._served.totals, asked))),
            "Bands per island": list(map(number, self.held.totals / rounds / len(self._islands))),
            "Paid": list(map(money, self.charges.totals)),
        }
        return [
            Text(text),
            *self._against_static(),
            *self.money_charts(),
            self.table("Networks", columns),
            *self._dearest(),
        ]

    def _against_static(self) -> list[Chart]:
        if self.gain() is None:
            return []
        line = Line(
            "welfare", [self.figures["welfare"], self.figures["static_welfare"]], [INK, SILVER]
        )
        x = Axis("Welfare over the run (money units)")
        figure = charts.bars(["auction", "best static allocation"], [line], x)
        return [Chart("The auction against a static allocation", figure, wide=True)]

    def _dearest(self) -> list[Table]:
        prices, weights = (
            self._island_prices / self.timeline.rounds,
            self.plan.world.islands.weights,
        )
        rows = [
            [self._islands[island], number(weights[island]), money(prices[island])]
            for island in np.argsort(-prices, kind="stable")[:_DEAREST_SHOWN]
        ]
        headers = ["Island", "Weight of its load", "Mean price of a band"]
        return [Table("Where bands were dearest", headers, rows)] if prices.any() else []
