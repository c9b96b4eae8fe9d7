"""Merchant leasing."""

from typing import Any

import numpy as np

from bandmarket.common.money import MICRO
from bandmarket.markets.figures import MONEY
from bandmarket.markets.schema import Scenario
from bandmarket.protocols.leasing import BLOCKING, DEMANDS, LEASES, LOADS, OFFERS
from bandmarket.protocols.rows import Tables
from bandmarket.reports import charts
from bandmarket.reports.charts import Axis, Line
from bandmarket.reports.maps import Layer
from bandmarket.reports.page import Block, Chart, Text
from bandmarket.reports.settings import PER_PERIOD, Setting
from bandmarket.reports.targets import BEFORE, DELIVERED, PROMISED, Intervals, Targets
from bandmarket.reports.timeline import Series, ratio
from bandmarket.reports.view import Kinds, MarketView, Wanted
from bandmarket.reports.words import capital, change, count, money, number, percent, sentences, when

_COLUMNS = {BEFORE: "before", PROMISED: "promised", DELIVERED: "delivered"}
_LOST = Layer("Calls lost", "%")


class View(MarketView):
    title = "Leasing"
    unit = "channels"

    @classmethod
    def key_settings(cls, scenario: Scenario) -> list[Setting]:
        settings = [Setting("leasing.sharing", "Use of leased channels")]
        for kind, whose in (("pno", "primary"), ("sno", "secondary")):
            settings += [
                Setting(f"leasing.{kind}.*.{key}", f"{title} ({whose})", unit)
                for key, title, unit in (
                    ("channels", "Held in a cell", "channels"),
                    ("load", "Load in a cell", "erlangs"),
                    ("value_per_erlang", "Value of an erlang", f"{MONEY} for {PER_PERIOD}"),
                    ("strategy", "Strategy", ""),
                )
            ]
        return settings

    @classmethod
    def payment_rule(cls, section: Any) -> str:
        return "that a buyer pays the price that the seller posted"

    def prepare(self) -> None:
        self._targets = Targets(self, tuple(_COLUMNS))
        self._price = Layer("Price of a channel", f"{self.money_unit} a round")
        self.layers = [self._price, _LOST]
        self._kinds = Kinds(self.section.band_types)
        self._leased, self._spent = (
            Series(self.timeline, len(self._kinds.names)) for _ in range(2)
        )
        self._offered, self._required = self.by_group(), self.by_group()
        self._trade = np.zeros((len(self.groups), len(self.groups)))
        """Channels by buyer and seller."""

    def wanted(self) -> Wanted:
        return [
            (LOADS.name, ["island", "load", "channels", "leased"]),
            (BLOCKING.name, list(_COLUMNS.values())),
            (LEASES.name, ["island", "band_type", "pno", "channels", "charge_micro"]),
            (OFFERS.name, ["available"]),
            (DEMANDS.name, ["required"]),
        ]

    def add(self, tables: Tables) -> None:
        loads, blocking, leases, offers, demands = (
            tables[layout.name] for layout in (LOADS, BLOCKING, LEASES, OFFERS, DEMANDS)
        )
        # The awards have only what changed hands; `loads` has what everyone kept as well.
        self.add_holdings(loads, loads["channels"] + loads["leased"])
        self._targets.add(loads, loads["load"], {s: blocking[c] for s, c in _COLUMNS.items()})
        assert self.atlas is not None
        paid, lost = leases["charge_micro"] / MICRO, 100 * loads["load"] * blocking["delivered"]
        self.atlas.add_to(self._price, leases["round"], leases["island"], paid, leases["channels"])
        self.atlas.add_to(_LOST, loads["round"], loads["island"], lost, loads["load"])
        self.tally(self._offered, offers, offers["available"])
        self.tally(self._required, demands, demands["required"])
        kinds, group_of = self._kinds.line_of[leases["band_type"]], self.groups.group_of
        self._leased.add(leases["round"], leases["channels"], kinds)
        self._spent.add(leases["round"], paid, kinds)
        pairs = group_of[leases["agent"]] * len(self.groups) + group_of[leases["pno"]]
        traded = np.bincount(pairs, leases["channels"], self._trade.size)
        self._trade += traded.reshape(self._trade.shape)

    def headline(self) -> str:
        if (gain := self.gain()) is None:
            return f"Leasing carried traffic worth {self.priced(self.figures['welfare'])}"
        best = "the best static split" + when(self.figures["static_gap"] > 0, " that was found")
        if abs(gain) < 1e-5:
            return f"Leasing delivered the same value as {best}"
        return f"Leasing delivered {change(gain)} value than {best}"

    def lead(self) -> str:
        figures = self.figures
        if self.gain() is None:
            return ""
        gap, over_no_trade = figures["static_gap"], figures["gain_over_no_trade"]
        trade = "" if figures["channels_leased"] else "No channel was leased."
        if not trade and over_no_trade is not None:
            trade = (
                f"Leasing delivered {change(over_no_trade)} value than if each operator had kept "
                "the channels that the scenario gives it."
            )
        return sentences(
            f"The traffic carried was worth {self.priced(figures['welfare'])}. "
            "Splitting each cell's "
            "channels once among its operators, as well as hindsight allows, would have given "
            f"{self.priced(figures['static_welfare'])}.",
            when(
                gap > 0,
                f"That split is not proved best: it may be {percent(gap)} short of the best, "
                "which would lower the gain.",
            ),
            self._checked_gain(),
            trade,
        )

    def _checked_gain(self) -> str:
        if "checked_gain_over_static" not in self.figures or not self.figures["channels_leased"]:
            return ""
        caution = (
            f"Leasing's figure is by “{self.section.blocking_method}”, which usually favours it"
        )
        if (gain := self.figures["checked_gain_over_static"]) is None:
            return f"{caution}."
        return f"{caution}; by the paper's own rule it is about {change(gain)} than the split's."

    def holdings(self) -> list[Block]:
        leased = self._leased.overall
        share = float(ratio(self._leased.sums.sum(), self.held.sums.sum()))
        text = (
            f"In leasing, {percent(share)} of all channels changed hands in the mean round. Trade "
            f"peaked at {count(leased.max(), 'channel')} {self.timeline.peak(leased)}."
        )
        return [Text(text if leased.any() else "No channel was leased."), *super().holdings()]

    def load_and_prices(self) -> list[Block]:
        load, time = self._targets.load, self.timeline
        text = (
            f"In leasing, load peaked at {count(load.overall.max(), 'erlang')} "
            f"{time.peak(load.overall)}."
        )
        chart = self.stack("load", Axis("Offered load (erlangs)"), load.means)
        if (mean_price := self.figures["mean_price"]) is None:
            return [Text(text), chart]
        return [
            Text(f"{text} A channel cost {self.priced(mean_price)} a round on average."),
            chart,
            time.lines(
                f"{self.heading}: price paid for a channel",
                Axis(f"{capital(self.money_unit)} a channel and round"),
                self._kinds.lines(ratio(self._spent.sums, self._leased.sums)),
                sentences("There is a gap wherever nothing was leased.", self._kinds.note),
            ),
        ]

    def blocking(self) -> list[Block]:
        before, promised, delivered = (percent(self._targets.overall(s)) for s in _COLUMNS)
        checked, method = None, ""
        if "blocking_checked" in self.figures:
            checked = Intervals(
                *(self.figures[f"blocking_checked{e}"] for e in ("", "_low", "_high"))
            )
            method = (
                f"Delivered blocking is by “{self.section.blocking_method}”, which usually loses "
                "fewer calls than the paper's rule. So targets are judged by that rule, simulated "
                "in a sample of cells; “checked_cells” sets how many."
            )
        return self._targets.blocks(
            sentences(
                f"Without leasing, operators would have lost {before} of their calls. The trade "
                f"promised {promised} and delivered {delivered}.",
                method,
            ),
            "What is promised assumes the load that an operator planned for, and exclusive leases.",
            checked,
        )

    def details(self) -> list[Block]:
        figures, rounds = self.figures, self.timeline.rounds
        offered, required, leased = (
            figures[f"channels_{key}"] / rounds for key in ("offered", "required", "leased")
        )
        text = sentences(
            f"In the mean round, PNOs offered {count(offered, 'channel')}, SNOs asked for "
            f"{number(required)}, and {number(leased)} were leased.",
            "A PNO's calls could take back a leased channel while it was free."
            if self.section.sharing == "reclaim"
            else "Leases were exclusive.",
        )
        volumes = {
            "leased": self._leased.overall,
            "asked for": self._required.overall,
            "offered": self._offered.overall,
        }
        columns = {
            "Offered": self._offered.totals,
            "Leased out": self._trade.sum(axis=0),
            "Asked for": self._required.totals,
            "Leased": self._trade.sum(axis=1),
        }
        shown = {name: list(map(number, totals / rounds)) for name, totals in columns.items()}
        shown[f"Paid in all ({self.money_unit})"] = list(map(money, self.charges.totals))
        y = Axis("Channels, all cells")
        return [
            Text(text),
            self.timeline.lines("Supply and demand", y, charts.in_greys(volumes)),
            *self._partners(),
            *self.money_charts(),
            self.table("Operators", shown, "Channels are for the mean round."),
        ]

    def _partners(self) -> list[Chart]:
        groups, trade = self.groups, self._trade / self.timeline.rounds
        buyers, sellers = np.flatnonzero(trade.any(axis=1)), np.flatnonzero(trade.any(axis=0))
        if not len(buyers):
            return []
        lines = [Line(groups.names[s], trade[buyers, s], groups.colours[s]) for s in sellers]
        x = Axis("Channels leased in the mean round")
        figure = charts.bars([groups.names[buyer] for buyer in buyers], lines, x, showlegend=True)
        return [Chart("Who leased from whom", figure, "A bar is an SNO; its parts are the PNOs.")]
