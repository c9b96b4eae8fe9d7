"""The station auction."""

from typing import Any

import numpy as np

from bandmarket.common.money import MICRO
from bandmarket.markets.figures import MONEY
from bandmarket.markets.schema import Scenario
from bandmarket.protocols.rows import Tables
from bandmarket.protocols.station_auction import GRANTS, STATION_SERVICE
from bandmarket.reports.charts import Axis
from bandmarket.reports.maps import Atlas, Layer, Points
from bandmarket.reports.page import Block, Text
from bandmarket.reports.settings import PER_PERIOD, Setting
from bandmarket.reports.targets import DELIVERED, Targets
from bandmarket.reports.timeline import Series, ratio
from bandmarket.reports.view import Kinds, MarketView, Wanted, whole
from bandmarket.reports.words import capital, change, count, money, number, percent, sentences, when


class View(MarketView):
    title = "Station auction"

    @classmethod
    def key_settings(cls, scenario: Scenario) -> list[Setting]:
        each = "stations.operators.*"
        return [
            Setting("stations.band_khz", "On sale", "kHz"),
            Setting("stations.interference", "Interference"),
            Setting("stations.own_reuse", "Channels that an operator's own stations may share"),
            Setting(f"{each}.stations", "Stations", "placed at random", "one on each island"),
            Setting(f"{each}.load_erlangs", "Load at a station", "erlangs", "half of a channel"),
            Setting(f"{each}.value_per_erlang", "Value of an erlang", f"{MONEY} for {PER_PERIOD}"),
            Setting(f"{each}.strategy", "Bidding"),
        ]

    @classmethod
    def payment_rule(cls, section: Any) -> str:
        return "that winners pay their bids"

    def prepare(self) -> None:
        sites, types = self.market.sites, self.section.channel_types
        points = Points("station", sites.names, sites.positions_km, sites.lon_lat is not None)
        self._price = Layer("Price of a MHz", f"{self.money_unit} a round")
        self._stations = Atlas(points, self.groups, self.timeline, layers=[self._price])
        self._widths_mhz = np.array([kind.width_khz / 1000 for kind in types.values()])
        self._kinds, self._targets = Kinds(list(types)), Targets(self, (DELIVERED,))
        self._sold_mhz, self._spent = (
            Series(self.timeline, len(self._kinds.names)) for _ in range(2)
        )
        self._needed, self._won = self.by_group(), self.by_group()

    def wanted(self) -> Wanted:
        service = ["offered_erlangs", "carried_erlangs", "channels_needed", "channels_won"]
        return [*whole(GRANTS), (STATION_SERVICE.name, service)]

    def add(self, tables: Tables) -> None:
        grants, service = tables[GRANTS.name], tables[STATION_SERVICE.name]
        mhz = grants["channels_count"] * self._widths_mhz[grants["channel_type"]]
        self._stations.add(grants["round"], grants["station"], grants["agent"], mhz)
        paid = grants["charge_micro"] / MICRO
        self._stations.add_to(self._price, grants["round"], grants["station"], paid, mhz)
        self.tally(self.held, grants, mhz)
        kinds = self._kinds.line_of[grants["channel_type"]]
        self._sold_mhz.add(grants["round"], mhz, kinds)
        self._spent.add(grants["round"], paid, kinds)
        load = service["offered_erlangs"]
        lost = np.nan_to_num(1 - ratio(service["carried_erlangs"], load))
        self._targets.add(service, load, {DELIVERED: lost})
        self.tally(self._needed, service, service["channels_needed"])
        self.tally(self._won, service, service["channels_won"])

    def headline(self) -> str:
        if (gain := self.gain()) is None:
            return "No channel was worth anything to any station"
        amount = "the same value as" if abs(gain) < 1e-5 else f"{change(gain)} value than"
        found = when(self.figures["static_gap"] > 0, " found")
        return f"The station auction delivered {amount} the best static allocation{found}"

    def lead(self) -> str:
        if (gain := self.gain()) is None:
            return "So there is no static allocation to compare the station auction with."
        figures, gap = self.figures, self.figures["static_gap"]
        return sentences(
            f"Selling channels afresh in every round carried traffic worth "
            f"{self.priced(figures['welfare'])}, for which operators paid "
            f"{self.priced(figures['revenue'])}. "
            "Fixing each station's channels for the whole run, with hindsight, would have given "
            f"{self.priced(figures['static_welfare'])}.",
            when(
                gap > 0,
                "Those fixed grants are not proved best. Against a bound that none can pass, the "
                f"gain is {(1 + gain) * (1 - gap) - 1:+.1%}.",
            ),
        )

    def load_and_prices(self) -> list[Block]:
        load, time = self._targets.load, self.timeline
        price = float(ratio(self._spent.sums.sum(), self._sold_mhz.sums.sum()))
        text = sentences(
            f"At the stations, load peaked at {count(load.overall.max(), 'erlang')} "
            f"{time.peak(load.overall)}.",
            f"A megahertz cost {self.priced(price)} a round on average."
            if self._sold_mhz.sums.any()
            else "Nothing was sold.",
        )
        return [
            Text(text),
            self.stack("load", Axis("Offered load (erlangs)"), load.means),
            time.lines(
                f"{self.heading}: price paid",
                Axis(f"{capital(self.money_unit)} a MHz and round"),
                self._kinds.lines(ratio(self._spent.sums, self._sold_mhz.sums)),
                sentences("There is a gap wherever nothing was sold.", self._kinds.note),
            ),
        ]

    def blocking(self) -> list[Block]:
        return self._targets.blocks(
            f"Stations lost {percent(self._targets.overall(DELIVERED))} of their calls. They hold "
            "no channels before the auction, and it promises them no level of blocking."
        )

    def details(self) -> list[Block]:
        section, figures, rounds = self.section, self.figures, self.timeline.rounds
        granted, in_bundles = figures["channels_granted"], figures["channels_in_bundles"]
        text = sentences(
            f"{count(figures['stations'], 'station')} bid for a band of "
            f"{number(section.band_khz / 1000)} MHz, under {section.interference.model} "
            f"interference. The method “{section.method}” granted "
            f"{count(granted / rounds, 'channel')} in the mean round, which is the whole band "
            f"{number(figures['reuse'])} times over.",
            when(
                in_bundles,
                f"Super-channels and packages won {percent(in_bundles / max(granted, 1))} of them.",
            ),
        )
        columns = {
            "Channels needed": list(map(number, self._needed.totals / rounds)),
            "Channels won": list(map(number, self._won.totals / rounds)),
            "MHz held": list(map(number, self.held.totals / rounds)),
            f"Paid in all ({self.money_unit})": list(map(money, self.charges.totals)),
        }
        y, held = Axis("Spectrum held, all stations (MHz)"), self.groups.lines(self.held.means)
        return [
            Text(text),
            self._stations.map("Spectrum at each station", "MHz"),
            self.timeline.stack("Spectrum over time", y, held, self.groups.note),
            *self.money_charts(),
            self.table("Operators", columns, "Channels and MHz are for the mean round."),
        ]
