"""The island auction."""

from typing import Any

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.common.money import MICRO
from bandmarket.markets.island_auction.report_settings import (
    frequency,
    key_settings,
    licence_term,
    on_sale,
    payment_rule,
    policy,
)
from bandmarket.markets.island_auction.report_traffic import TrafficView
from bandmarket.markets.schema import Scenario
from bandmarket.protocols.island_auction import AWARDS, PRICES, SERVICE
from bandmarket.protocols.rows import Rows, Tables
from bandmarket.reports import charts
from bandmarket.reports.charts import Axis, Line
from bandmarket.reports.colours import INK, SILVER
from bandmarket.reports.maps import Layer
from bandmarket.reports.page import Block, Chart, Table, Text
from bandmarket.reports.settings import Setting
from bandmarket.reports.timeline import Series, ratio
from bandmarket.reports.view import MarketView, Wanted, whole
from bandmarket.reports.words import (
    NO_RETAIL_PRICES,
    capital,
    change,
    count,
    duration,
    money,
    number,
    percent,
    sentences,
    when,
)

_DEAREST_SHOWN = 5
_OF_TERMINALS = ("cdma", "dvb")


class View(MarketView):
    title = "Island auction"
    unit = "bands"

    @classmethod
    def key_settings(cls, scenario: Scenario) -> list[Setting]:
        return key_settings(scenario)

    @classmethod
    def payment_rule(cls, section: Any) -> str:
        return payment_rule(section)

    def prepare(self) -> None:
        self._islands = self.plan.world.islands.names
        self._asked, self._served = self.by_group(), self.by_group()
        self._mean_price, self._low_price, self._high_price = (
            Series(self.timeline) for _ in range(3)
        )
        self._island_prices = np.zeros(len(self._islands))
        self._price = Layer("Price of a band", f"{self.money_unit} a round")
        self.layers += [self._price] * bool(self.section.bands)
        self._traffic = TrafficView(self) if self.section.mobile else None
        self._with_terminals = self.groups.of_kinds(*_OF_TERMINALS)

    def wanted(self) -> Wanted:
        service = ["terminals", "served"] * bool(self._with_terminals)
        traffic = self._traffic.wanted() if self._traffic else []
        return [*whole(AWARDS, PRICES), (SERVICE.name, service), *traffic]

    def add(self, tables: Tables) -> None:
        held, service = self.market.holdings(tables), tables[SERVICE.name]
        self.add_holdings(held, held["units"], self.section.bands)
        if self._with_terminals:
            self.tally(self._asked, service, service["terminals"])
            self.tally(self._served, service, service["served"])
        if self._traffic:
            self._traffic.add(tables)
        if self.section.bands:
            self._add_prices(tables[PRICES.name])

    def _add_prices(self, posted: Rows) -> None:
        assert self.atlas is not None
        each, islands = posted["price_micro"] / MICRO, len(self._islands)
        self.atlas.add_to(self._price, posted["round"], posted["island"], each)
        # The table has every island, in order, in every round.
        rounds, prices = posted["round"][::islands], each.reshape(-1, islands)
        ordered, tenth = np.sort(prices), islands // 10
        self._mean_price.add(rounds, prices.mean(axis=1))
        self._low_price.add(rounds, ordered[:, tenth])
        self._high_price.add(rounds, ordered[:, -1 - tenth])
        self._island_prices += prices.sum(axis=0)

    def headline(self) -> str:
        auction, unserved = self.section, self.figures.get("traffic_unserved_share")
        if unserved is not None:
            sale = "no bands"
            if auction.bands:
                width = frequency(auction.bands * auction.band_khz / 1000)
                sale = f"{width} at {frequency(auction.carrier_mhz)}"
            return (
                f"With {sale} on sale, the mobile networks carried {percent(1 - unserved)} of the "
                "traffic offered"
            )
        if not auction.bands:
            return "No bands were on sale"
        if self.gain() is None:
            return "No band was worth anything to any network"
        return self._verdict()

    def _verdict(self) -> str:
        gain = self.gain() or 0.0
        amount = "the same value as" if abs(gain) < 1e-5 else f"{change(gain)} value than"
        return f"The auction delivered {amount} the best static allocation"

    def lead(self) -> str:
        auction, figures = self.section, self.figures
        minutes, gap = self.plan.scenario.round_minutes, figures["static_gap"]
        worth = (
            f"service worth {self.priced(figures['welfare'])} over the "
            f"{duration(self.timeline.rounds * minutes)} simulated"
        )
        if not auction.bands:
            held = f"With the spectrum that they already hold, the networks gave {worth}."
            return sentences(held, policy(auction))
        if self.gain() is None:
            nothing = "The bands added no value, so" if self._traffic else "So"
            none = f"{nothing} there is no static allocation to compare the auction with."
            return sentences(none, policy(auction))
        sale = "afresh in every round"
        if auction.term_rounds > 1:
            once = when(auction.term_rounds >= self.timeline.rounds, "once, ")
            sale = f"{once}in licences of {licence_term(auction, minutes)}"
        added, static = "", f"given {self.priced(figures['static_welfare'])}"
        if self._traffic:  # held spectrum may earn so much that both totals round to one number
            held = figures["welfare"] - figures["value_of_sale"]
            added = f"Of that, the bands added {self.priced(figures['value_of_sale'])}."
            static = f"added {self.priced(figures['static_welfare'] - held)}"
        return sentences(
            f"Bands were sold {sale}, and the networks gave {worth}.",
            added,
            "Fixing the bands for the whole run, as well as hindsight allows, would have "
            f"{static}.",
            when(self._traffic, f"{self._verdict()}."),
            when(
                gap > 0,
                f"That static allocation is not proved best: it may be {percent(gap)} short of it, "
                "and the gain smaller to match.",
            ),
            policy(auction),
        )

    def tiles(self) -> dict[str, str]:
        return self._traffic.tiles() if self._traffic else {}

    def outcomes(self) -> list[Block]:
        if not self._traffic:
            return []
        assert self.atlas is not None
        # With bands on sale, the map is among the holdings.
        maps = [] if self.section.bands else [self.atlas.map("Coverage by island", self.unit)]
        return [*self._traffic.outcomes(), *maps]

    def holdings(self) -> list[Block]:
        assert self.atlas is not None
        bands, held = self.section.bands, self.held.means / len(self._islands)
        if not bands:
            return []
        top = int(self.held.totals.argmax())
        mean = self.held.totals[top] / self.timeline.rounds / len(self._islands)
        peak = f", and {number(held[top].max())} at its peak, {self.timeline.peak(held[top])}"
        text = sentences(
            f"The auction put {percent(self.figures['utilisation'])} of its "
            f"{count(bands, 'band')} to use, over {count(len(self._islands), 'island')}.",
            when(
                mean,
                f"{self.groups.names[top]} held the most: {number(mean)} per island on average"
                f"{when(np.ptp(held[top]) > 1e-9, peak)}.",
            ),
            when(
                self.figures.get("hhi"),
                f"Concentration within an island (HHI) was {number(self.figures.get('hhi'))}, "
                "where a single holder would give 10,000.",
            ),
        )
        y = Axis("Bands held (mean per island)", settings={"range": [0, bands]})
        return [
            Text(text),
            self.atlas.map(f"{self.heading}: bands on each island", self.unit),
            self.stack("bands over time", y, held),
        ]

    def load_and_prices(self) -> list[Block]:
        blocks = self._traffic.load() if self._traffic else []
        time, said = self.timeline, [block.text for block in blocks if isinstance(block, Text)]
        drawn = [block for block in blocks if not isinstance(block, Text)]
        if self._with_terminals:
            load = self._asked.overall
            said.append(
                f"In the auction, load peaked at {count(load.max(), 'terminal')} {time.peak(load)}."
            )
            y, lines = Axis("Terminals asking for service"), self._lines(self._asked.means)
            drawn.append(time.stack(f"{self.heading}: load", y, lines, self.groups.note))
        if self.section.bands:
            said.append(self._cost())
            drawn.append(self._price_chart())
        return [Text(sentences(*said)), *drawn]

    def _lines(self, values: Floats) -> list[Line]:
        """Of the networks that count terminals."""
        lines = self.groups.lines(values)
        return [lines[group] for group in self._with_terminals]

    def _cost(self) -> str:
        price, time = self._mean_price.overall, self.timeline
        if not price.any():
            return "Bands cost nothing throughout."
        mean = self.priced(self.paid.totals[0] / self.held.totals.sum())
        return sentences(
            f"A band that was sold cost {mean} for an island and a round, on average.",
            when(np.ptp(price) > 1e-9, f"Prices were highest {time.peak(price)}."),
        )

    def _price_chart(self) -> Chart:
        time = self.timeline
        spread = "middle 80% of islands" if len(self._islands) >= 10 else "all islands"
        ribbon = charts.ribbon(spread, time.x, self._low_price.overall, self._high_price.overall)
        return time.lines(
            f"{self.heading}: price of a band",
            Axis(f"{capital(self.money_unit)} a band and round"),
            [Line("mean over islands", self._mean_price.overall)],
            sentences(
                "Here and on the map, the price is 0 where nothing was sold.",
                when(
                    self.section.term_rounds > 1, "A licence is paid for as a rent in each round."
                ),
            ),
            ribbon if min(len(self._islands), len(time.x)) > 1 else (),
        )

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
                len(self._with_terminals) > 1 and lost[worst] > 0,
                f"{self.groups.names[worst]} turned away the largest share, "
                f"{percent(lost[worst])}.",
            ),
            "These networks bid by value, and have no target.",
        )
        lines = self._lines(100 * (1 - ratio(served.sums, asked.sums)))
        title, y = f"{self.heading}: terminals not served", Axis("Blocking (% of terminals)")
        return [Text(text), self.timeline.lines(title, y, lines, self.groups.note)]

    def details(self) -> list[Block]:
        rounds, asked = self.timeline.rounds, self._asked.totals
        columns = {}
        if self._with_terminals:
            columns["Terminals"] = [number(int(total) if total else None) for total in asked]
            columns["Not served"] = list(map(percent, 1 - ratio(self._served.totals, asked)))
        columns["Bands per island"] = list(
            map(number, self.held.totals / rounds / len(self._islands))
        )
        columns[f"Paid ({self.money_unit})"] = list(map(money, self.charges.totals))
        return [
            Text(self._sale()),
            *self._against_static(),
            *self.money_charts(),
            self.table("Networks", columns),
            *self._dearest(),
        ]

    def _sale(self) -> str:
        auction, figures, cells = self.section, self.figures, len(self.market.cells)
        merger = when(auction.mergers and not self._traffic, NO_RETAIL_PRICES)
        if not auction.bands:
            return sentences("Nothing was sold, and nothing was paid.", merger)
        term = licence_term(auction, self.plan.scenario.round_minutes)
        return sentences(
            f"{count(self.groups.sizes.sum(), 'network')} bid for {on_sale(auction)}, on "
            f"{count(len(self._islands), 'island')}"
            + when(cells, f" and in {count(cells, 'DVB cell')}")
            + f", under the {auction.method} rule. A licence lasted {term}.",
            when(
                auction.reserve_price > 0,
                f"The reserve price was {self.priced(auction.reserve_price)} a band and round.",
            ),
            f"They paid {self.priced(figures['revenue'])}",
            f"for service worth {self.priced(figures['welfare'])}.",
            when(
                auction.retuning_cost,
                f"That is after {self.priced(figures.get('retuning_cost'))} spent on retuning "
                f"{count(figures.get('bands_retuned', 0), 'band')}.",
            ),
            merger,
        )

    def _against_static(self) -> list[Chart]:
        if self.gain() is None:
            return []
        line = Line(
            "welfare", [self.figures["welfare"], self.figures["static_welfare"]], [INK, SILVER]
        )
        x = Axis(f"Welfare over the run ({self.money_unit})")
        figure = charts.bars(["auction", "best static allocation"], [line], x)
        title = "The auction against a static allocation"
        return [Chart(title, figure, wide=True, keywords="gain_over_static")]

    def _dearest(self) -> list[Table]:
        prices = self._island_prices / self.timeline.rounds
        rows = [
            [self._islands[island], money(prices[island])]
            for island in np.argsort(-prices, kind="stable")[:_DEAREST_SHOWN]
        ]
        headers = ["Island", f"Mean price of a band ({self._price.unit})"]
        return [Table("Where bands were dearest", headers, rows)] if prices.any() else []
