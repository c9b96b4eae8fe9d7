"""What a report says of any market. A market's own `report.py` adds what is special to it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bandmarket.common.money import MICRO
from bandmarket.markets.plan import Plan
from bandmarket.markets.schema import Scenario
from bandmarket.protocols.common import CHARGES
from bandmarket.protocols.rows import Layout, Rows, Tables, take
from bandmarket.reports import charts
from bandmarket.reports.charts import Axis
from bandmarket.reports.groups import Groups
from bandmarket.reports.maps import Atlas, Layer, Points
from bandmarket.reports.page import Block, Chart, Table, Text
from bandmarket.reports.settings import Setting
from bandmarket.reports.timeline import Series, Timeline
from bandmarket.reports.words import capital, figure_text, money_unit, number, priced, sentences

Wanted = list[tuple[str, Sequence[str]]]
"""Tables, each with the columns to read beside `round` and `agent`."""


def whole(*layouts: Layout) -> Wanted:
    return [(layout.name, [column.name for column in layout.columns]) for layout in layouts]


class MarketView:
    """It is shown the run a commit at a time, and then gives its part of each section."""

    title: ClassVar[str] = ""
    unit: ClassVar[str] = "units"
    """What `Market.holdings` counts."""

    def __init__(
        self, name: str, plan: Plan, figures: Mapping[str, Any], groups: Groups, timeline: Timeline
    ) -> None:
        self.plan, self.figures, self.groups, self.timeline = plan, figures, groups, timeline
        self.market: Any = plan.markets[name]
        self.section: Any = plan.world.sections[name]
        self.heading = self.title or capital(name.replace("_", " "))
        self.currency = plan.scenario.currency
        self.money_unit = money_unit(self.currency)
        """For axes and the headings of tables."""
        self._number = list(plan.markets).index(name)
        self.value, self.charges, self.paid = self.by_group(), self.by_group(), Series(timeline)
        self.held = self.by_group()
        self.atlas: Atlas | None = None
        self.layers: list[Layer] = []
        """What else the map of islands can be coloured by. Set them in `prepare`."""
        self.prepare()

    @classmethod
    def key_settings(cls, scenario: Scenario) -> list[Setting]:
        """Those that results turn on most, to be listed as assumptions unless a source has them."""
        return []

    @classmethod
    def payment_rule(cls, section: Any) -> str | None:
        """In words that can follow "The payment rule was"; None if it is not known."""
        return f"“{rule}”" if (rule := getattr(section, "payment_rule", None)) else None

    def prepare(self) -> None:
        """Make whatever `add` fills."""

    def wanted(self) -> Wanted:
        return whole(*self.market.vocabulary.awards)

    def add(self, tables: Tables) -> None:
        if (rows := self.market.holdings(tables)) is not None:
            self.add_holdings(rows, rows["units"])

    def priced(self, amount: float | None) -> str:
        """Money with its unit, for a sentence."""
        return priced(amount, self.currency)

    def gain(self) -> float | None:
        """Welfare over that of a static allocation, less 1."""
        return self.figures.get("gain_over_static")

    def headline(self) -> str:
        return f"{self.heading}: agents got a value of {self.priced(self.figures['welfare'])}"

    def lead(self) -> str:
        """What is behind the headline."""
        return ""

    def tiles(self) -> dict[str, str]:
        """Figures for the top of the page, beside the gain, the welfare and the revenue."""
        return {}

    def outcomes(self) -> list[Block]:
        """What the market meant for the public."""
        return []

    def holdings(self) -> list[Block]:
        if self.atlas is None:
            return []
        y = Axis(f"{capital(self.unit)} held, all islands")
        return [
            self.atlas.map(f"{self.heading}: {self.unit} on each island", self.unit),
            self.stack(f"{self.unit} over time", y, self.held.means),
        ]

    def load_and_prices(self) -> list[Block]:
        return []

    def blocking(self) -> list[Block]:
        return []

    def details(self) -> list[Block]:
        rows = [
            [key.replace("_", " "), self._shown(key, figure)]
            for key, figure in self.figures.items()
            if isinstance(figure, str | int | float | None)
        ]
        by_name = [
            Table(
                capital(key.replace("_", " ")),
                [],
                [[name, number(own)] for name, own in figure.items() if not isinstance(own, dict)],
            )
            for key, figure in self.figures.items()
            if isinstance(figure, dict)
        ]
        return [
            Text("The report has no section of its own for this market; these are its figures."),
            Table("Figures", ["Figure", "Value"], rows),
            *by_name,
            *self.money_charts(),
        ]

    def _shown(self, key: str, figure: str | float | None) -> str:
        return figure if isinstance(figure, str) else figure_text(key, figure, self.currency)

    def wanted_for_money(self) -> Wanted:
        return [*whole(CHARGES), (self.market.earnings, ["value_micro"])]

    def add_money(self, tables: Tables) -> None:
        earnings, ledger = tables[self.market.earnings], tables[CHARGES.name]
        self.tally(self.value, earnings, earnings["value_micro"] / MICRO)
        is_own = (ledger["market"] == self._number) & (self.groups.group_of[ledger["agent"]] >= 0)
        charges = take(ledger, is_own)
        self.tally(self.charges, charges, charges["charge_micro"] / MICRO)
        self.paid.add(charges["round"], charges["charge_micro"].clip(0) / MICRO)

    def money_charts(self) -> list[Block]:
        flows = {"welfare": self.value.overall, "paid by buyers": self.paid.overall}
        profit = (self.value.means - self.charges.means) / self.groups.sizes[:, None]
        y = Axis(f"{capital(self.money_unit)} a round")
        note = "A group's line is the mean of its agents." if self.groups.note else ""
        lines = self.timeline.lines
        totals = lines(f"{self.heading}: welfare and payments", y, charts.in_greys(flows))
        return [
            replace(totals, keywords="revenue"),
            lines(f"{self.heading}: profit over time", y, self.groups.lines(profit), note),
        ]

    def by_group(self) -> Series:
        return Series(self.timeline, len(self.groups))

    def tally(self, series: Series, rows: Rows, amounts: ArrayLike) -> None:
        rounds, agents = rows["round"], rows["agent"]
        if len(rounds):
            # An agent's rows of a round stand together, and are added up first.
            is_new = (rounds[1:] != rounds[:-1]) | (agents[1:] != agents[:-1])
            firsts = np.append(0, np.flatnonzero(is_new) + 1)
            sums = np.add.reduceat(np.broadcast_to(amounts, rounds.shape), firsts, dtype=float)
            series.add(rounds[firsts], sums, self.groups.group_of[agents[firsts]])

    def add_holdings(self, rows: Rows, units: Any, capacity: float | None = None) -> None:
        if self.atlas is None:
            own = self.plan.world.islands
            points = Points("island", own.names, own.positions_km, own.lon_lat is not None)
            self.atlas = Atlas(points, self.groups, self.timeline, capacity, self.layers)
        self.atlas.add(rows["round"], rows["island"], rows["agent"], units)
        self.tally(self.held, rows, units)

    def stack(self, subject: str, y: Axis, values: Any, note: str = "") -> Chart:
        """For a section that several markets share, so the title names this one."""
        lines, note = self.groups.lines(values), sentences(note, self.groups.note)
        return self.timeline.stack(f"{self.heading}: {subject}", y, lines, note)

    def table(
        self,
        title: str,
        columns: Mapping[str, Sequence[str]],
        note: str = "",
        only: Sequence[int] | None = None,
    ) -> Table:
        """A row for each group, or `only` for some."""
        words = {"Agent": self.groups.names, "Kind": [group.kind for group in self.groups.each]}
        if any(group.seats[0].strategy for group in self.groups.each):
            words["Strategy"] = [group.strategy for group in self.groups.each]
        rows = list(zip(*words.values(), *columns.values(), strict=True))
        note = sentences(note, self.groups.note)
        shown = range(len(rows)) if only is None else only
        rows, colours = [rows[n] for n in shown], [self.groups.colours[n] for n in shown]
        return Table(title, [*words, *columns], rows, note, range(len(words)), colours)


def view_of(market: Any) -> type[MarketView]:
    """For a market or its class."""
    return resolve_name(market.view) if market.view else MarketView


class Kinds:
    """Band or channel types: each on its own if the greys suffice, or else all together."""

    def __init__(self, names: Sequence[str]) -> None:
        is_apart = len(names) <= charts.MOST_GREYS
        self.names = list(names) if is_apart else [f"all {len(names)} types"]
        self.line_of = np.arange(len(names)) * is_apart
        self.note = "" if is_apart else f"The {len(names)} types are shown together."

    def lines(self, values: Any) -> list[charts.Line]:
        return charts.in_greys(dict(zip(self.names, values, strict=True)))
