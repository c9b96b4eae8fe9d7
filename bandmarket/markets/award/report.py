"""The award's part of the report."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bandmarket.common.arrays import Floats, Ints, sum_by
from bandmarket.common.award.notices import Demands
from bandmarket.common.money import MICRO
from bandmarket.markets.award.cautions import of_few_packages
from bandmarket.markets.award.stored_rounds import rounds_in
from bandmarket.protocols import award as messages
from bandmarket.protocols.rows import Rows, Tables
from bandmarket.reports import charts
from bandmarket.reports.charts import Axis, Line
from bandmarket.reports.colours import GRID, INK, SILVER, dash
from bandmarket.reports.page import Block, Chart, Table, Text
from bandmarket.reports.settings import Setting
from bandmarket.reports.view import MarketView, Wanted, whole
from bandmarket.reports.words import (
    NOTHING,
    capital,
    count,
    listed,
    money,
    number,
    percent,
    sentences,
    when,
)

_FORMATS = {
    "smra": "simultaneous multiple-round auction",
    "clock": "clock auction",
    "cca": "combinatorial clock auction",
}
_PAYMENTS = {
    "smra": "that a winner pays its standing high bids",
    "clock": "that a winner pays the last price at which it held its lots",
}
_MOST_BANDS_DRAWN = 20
_MOST_TICKS = 15
_ROUND = Axis("Round of bidding", settings={"zeroline": False})


class _Course(NamedTuple):
    """The rounds of rising prices, a row for each."""

    prices: Floats
    """By product, as is `excess`."""
    excess: Ints
    lots: Ints
    """By bidder: those that it was bidding for, or was held to."""


class View(MarketView):
    title = "Award"
    unit = "lots"

    @classmethod
    def key_settings(cls, scenario: Any) -> list[Setting]:
        own = [
            Setting("award.format", "Format", text=_FORMATS[scenario.award.format]),
            Setting("award.term_years", "Term of the licences", "years"),
            Setting("award.increment", "Rise in price each round", "share"),
            Setting("award.disclosure", "What bidders are told of excess demand"),
        ]
        if scenario.award.format == "cca":
            own.append(Setting("award.payment_rule", "Payment rule"))
            own.append(Setting("award.supplementary", "Packages in the supplementary round"))
        if scenario.award.bands:
            own.append(Setting("award.bands.*.lots", "Lots in each region"))
            own.append(Setting("award.bands.*.reserve_price", "Reserve price of a lot", "{money}"))
            start = "Price of a lot in the first round", "{money}", "the reserve price"
            own.append(Setting("award.bands.*.start_price", *start))
        caps = listed(cap.label(listed(cap.regions or ())) for cap in scenario.award.caps)
        kept = (
            f"{count(rule.lots, 'lot')} of {listed(rule.bands or ['each band'])} for "
            f"{listed(rule.bidders)}"
            for rule in scenario.award.set_asides
        )
        own.append(Setting("award.caps", "Caps", text=caps or "none"))
        own.append(Setting("award.set_asides", "Set aside", text="; ".join(kept) or "none"))
        if scenario.award.values_bands_apart:
            apart = "each as if no other were won, which overstates bids for substitutes"
            own.append(Setting("award.bands", "Values of the bands", text=apart))
        usual = scenario.award.strategy.label()
        return [*own, Setting("award.bidders.*.strategy", "Bidders' strategies", unset=usual)]

    @classmethod
    def payment_rule(cls, section: Any) -> str | None:
        """Outside `cca`, the setting of that name prices only the positions."""
        return _PAYMENTS.get(section.format) or super().payment_rule(section)

    def prepare(self) -> None:
        self._book, self._commits = self.market.book, list[Tables]()
        self._is_closed = "efficiency" in self.figures

    def wanted(self) -> Wanted:
        words = messages.AWARD
        outcomes = messages.STANDINGS, messages.LICENCES, messages.BILLS, messages.WINNINGS
        return whole(*words.orders, *words.boards, *outcomes, messages.YARDSTICKS)

    def add(self, tables: Tables) -> None:
        self._commits.append(tables)

    @cached_property
    def _tables(self) -> Tables:
        return {
            name: {key: np.concatenate([own[name][key] for own in self._commits]) for key in rows}
            for name, rows in self._commits[0].items()
        }

    @cached_property
    def _course(self) -> _Course:
        book, prices, excess, lots = self._book, [], [], []
        before = np.zeros(book.may_bid.shape, np.int64)
        is_cut = book.format == "clock" and self.figures.get("cut_short")
        for rounds, played in enumerate(rounds_in(self._tables, book), start=1):
            if not isinstance(played.bids, Demands):
                break
            active = played.held
            if book.format == "smra":  # outbid or not, it counts as demand
                active = before.copy()
                np.maximum.at(active, played.bids.bidder, played.bids.quantities)
            elif is_cut and rounds == book.most_rounds:  # so do lots lost in the draw
                active = active.copy()
                np.maximum.at(active, played.bids.bidder, played.bids.quantities)
            before = played.held
            prices.append(played.prices / MICRO)
            excess.append(active.sum(axis=0) - book.supply)
            lots.append(active.sum(axis=1))
        return _Course(np.array(prices), np.array(excess), np.array(lots))

    def headline(self) -> str:
        name, figures = _FORMATS[self._book.format], self.figures
        if not self._is_closed:
            return f"The {name} is still open after {count(figures['bidding_rounds'], 'round')}"
        return (
            f"The {name} raised {self.priced(figures['revenue'])} for "
            f"{number(self.section.term_years)}-year licences, at an efficiency of "
            f"{percent(figures['efficiency'])}"
        )

    def lead(self) -> str:
        if not self._is_closed:
            return ""
        figures, lots = self.figures, int(self._book.lots.sum())
        winners = sum(map(bool, figures["lots"].values()))
        revenue, vcg = figures["revenue"] - figures["assignment_revenue"], figures["vcg_revenue"]
        cautions = of_few_packages(self._book, self.section.supplementary, revenue, vcg)
        return sentences(
            f"After {count(len(self._course.prices), 'round')} of rising prices,",
            f"{winners:,} of {count(len(figures['lots']), 'bidder')} won",
            f"{lots - figures['lots_unsold']:,} of {count(lots, 'lot')}.",
            when(figures["cut_short"], "Bidding was still going on when “most_rounds” stopped it."),
            "Efficiency is the winners' true value as a share of the most that any allocation has.",
            f"With true values, VCG would have raised {self.priced(vcg)}.",
            *(f"{capital(text)}." for text in cautions),
        )

    def tiles(self) -> dict[str, str]:
        if not self._is_closed:
            return {}
        return {"efficiency of the award": percent(self.figures["efficiency"])}

    def details(self) -> list[Block]:
        course = [*self._prices_and_demand(), self._activity()]
        if not self._is_closed:
            return course
        return [*course, *self._against_vcg(), *self._band_plan(), self._bidders()]

    def _prices_and_demand(self) -> list[Block]:
        book, (prices, excess, _) = self._book, self._course
        names, note = list(book.products), ""
        if len(names) > charts.MOST_GREYS:
            names = [self.market.lots[own].band or "all lots" for own in book.category.tolist()]
            if len(set(names)) > charts.MOST_GREYS:
                names = ["all lots"] * len(names)
            note = f"The {len(names):,} products are shown together"
            note += when(len(set(names)) > 1, ", by band") + "."
            excess = excess.clip(0)
        lines = {name: np.array(names) == name for name in dict.fromkeys(names)}
        mean = {n: np.average(prices[:, own], 1, book.supply[own]) for n, own in lines.items()}
        total = {name: excess[:, own].sum(axis=1) for name, own in lines.items()}
        means = when(note, "A line is the mean over its lots.")
        sums = when(note, "A line adds up those whose demand was above supply.")
        hidden = when(book.disclosure != "demand", "Bidders were told less than this.")
        return [
            self._by_round(
                "Price by round",
                Axis(f"Price of a lot ({self.money_unit})"),
                charts.in_greys(mean),
                sentences(note, means),
            ),
            self._by_round(
                "Excess demand by round",
                Axis("Lots demanded, less those on sale"),
                charts.in_greys(total),
                sentences(note, sums, hidden),
            ),
        ]

    def _activity(self) -> Chart:
        by_group = [self._by_group(row) / self.groups.sizes for row in self._course.lots]
        lines = [
            Line(own.name, own.values, own.colour, dash(place))
            for place, own in enumerate(self.groups.lines(np.transpose(by_group)))
        ]
        means = when(self.groups.note, "A group's line is the mean of its bidders.")
        note = sentences("A bidder drops out where its line reaches 0.", means)
        return self._by_round("Who dropped out when", Axis("Lots bid for"), lines, note)

    def _by_round(self, title: str, y: Axis, lines: list[Line], note: str) -> Chart:
        rounds = np.arange(len(self._course.prices))
        traces = [charts.curve(rounds, line) for line in lines]
        return Chart(title, charts.figure(traces, _ROUND, y, showlegend=True), note)

    def _by_group(self, by_bidder: Ints) -> Ints:
        return sum_by(self.groups.group_of[: len(by_bidder)], by_bidder, len(self.groups))

    def _against_vcg(self) -> list[Block]:
        figures = self.figures
        amounts = {
            "Value of the best allocation": figures["optimum"],
            "Value to the winners": figures["welfare"] - figures["position_value"],
            "Revenue under VCG": figures["vcg_revenue"],
            "Revenue": figures["revenue"] - figures["assignment_revenue"],
        }
        line = Line("amount", list(amounts.values()), [SILVER, INK] * 2)
        note = sentences(
            "The best allocation and VCG use true values, with no caps, set-asides or reserves.",
            when(
                figures["position_value"] or figures["assignment_revenue"],
                "Positions in the band are left out. They were worth "
                f"{self.priced(figures['position_value'])}, and raised "
                f"{self.priced(figures['assignment_revenue'])}.",
            ),
            when(
                figures["optimum_gap"],
                f"A better allocation may exist, by at most {percent(figures['optimum_gap'])}.",
            ),
        )
        figure = charts.bars(list(amounts), [line], Axis(f"For the term ({self.money_unit})"))
        return [Chart("Efficiency and revenue against VCG", figure, note)]

    def _band_plan(self) -> list[Block]:
        book, licences = self._book, self._tables[messages.LICENCES.name]
        if not len(licences["agent"]):
            return [Text("No lot was sold.")]
        worth = self._course.prices[-1, : len(book.lots)] * book.lots
        shown = np.sort((-worth).argsort(kind="stable")[:_MOST_BANDS_DRAWN])
        row_of, first = np.full(len(book.lots), -1), self._first_lots(licences)
        row_of[shown] = np.arange(len(shown))
        rows, groups = row_of[licences["lot"]], self.groups.group_of[licences["agent"]]
        names = [book.categories[lot] for lot in shown.tolist()]
        widest = int(book.lots.max())
        ticks = {"range": [0, widest], "dtick": -(-widest // _MOST_TICKS)}
        x = Axis("Lots, from the bottom of the band", settings=ticks)
        figure = charts.bars(names, [Line("unsold", book.lots[shown], GRID)], x)
        (whole_band,) = figure["data"]
        whole_band |= {"hoverinfo": "skip", "hovertemplate": ""}
        whole_band["showlegend"] = bool(self.figures["lots_unsold"])
        for place, group in enumerate(self.groups.each):
            if (own := (groups == place) & (rows >= 0)).any():
                line = Line(group.name, licences["count"][own], group.colour)
                (trace,) = charts.bars(names, [line], x)["data"]
                trace["marker"]["line"] = {"color": "#fff", "width": 1.5}
                figure["data"].append(
                    trace | {"y": rows[own].tolist(), "base": first[own].tolist()}
                )
        figure["layout"] |= {"barmode": "overlay", "showlegend": True}
        figure["layout"]["height"] = max(figure["layout"]["height"] + 40, 220)
        note = sentences(
            when(not book.assignment, "There was no assignment stage, so the order means nothing."),
            when(
                len(shown) < len(book.lots),
                f"These are the dearest {len(shown)} of {len(book.lots):,}; the table "
                f"“{messages.LICENCES.name}” has them all.",
            ),
            self.groups.note,
        )
        return [Chart("The band plan", figure, note)]

    def _first_lots(self, licences: Rows) -> Ints:
        if self._book.assignment:
            return licences["first"]
        first, taken = np.zeros(len(licences["lot"]), np.int64), np.zeros_like(self._book.lots)
        for row, lot in enumerate(licences["lot"].tolist()):
            first[row] = taken[lot]
            taken[lot] += licences["count"][row]
        return first

    def _bidders(self) -> Table:
        tables, lots = self._tables, self._course.lots
        value, paid, vcg = (
            sum_by(rows["agent"], rows[column], lots.shape[1])
            for rows, column in (
                (tables[messages.WINNINGS.name], "value_micro"),
                (tables[messages.BILLS.name], "charge_micro"),
                (tables[messages.YARDSTICKS.name], "vcg_micro"),
            )
        )
        active = np.array([self._by_group(row) for row in lots]).T
        won = self._by_group(np.array(list(self.figures["lots"].values())))
        amounts = {"Value": value, "Paid": paid, "Under VCG": vcg, "Profit": value - paid}
        columns = {
            "First cut": [_first(own < np.maximum.accumulate(own)) for own in active],
            "Dropped out": [_first(own[::-1].cumsum()[::-1] == 0) for own in active],
            "Lots won": list(map(number, won.tolist())),
            **{k: list(map(money, self._by_group(own) / MICRO)) for k, own in amounts.items()},
        }
        note = (
            f"Money is in {self.money_unit}, for the whole term. The first two figures are rounds, "
            "counted from 0."
        )
        if self._book.format == "cca":
            note += " A bidder that dropped out of the clock rounds can still win a package."
        return self.table("The bidders", columns, note)


def _first(is_so: Any) -> str:
    return number(int(is_so.argmax())) if is_so.any() else NOTHING
