"""Fair shares of open spectrum."""

import numpy as np

from bandmarket.markets.figures import MONEY, SHARE
from bandmarket.markets.schema import Scenario
from bandmarket.protocols.fair_share import FAIRNESS, USE
from bandmarket.protocols.rows import Tables
from bandmarket.reports import charts
from bandmarket.reports.charts import Axis, Line
from bandmarket.reports.maps import Atlas, Points
from bandmarket.reports.page import Block, Chart, Text
from bandmarket.reports.settings import PER_PERIOD, Setting
from bandmarket.reports.timeline import Series
from bandmarket.reports.view import MarketView, Wanted, whole
from bandmarket.reports.words import change, count, number, percent, sentences, when


class View(MarketView):
    title = "Fair shares"

    @classmethod
    def key_settings(cls, scenario: Scenario) -> list[Setting]:
        value = f"{MONEY} for {PER_PERIOD}"
        return [
            Setting("fair_share.channels", "To be shared", "channels"),
            Setting("fair_share.channel_mbps", "Rate of a channel", "Mbit/s"),
            Setting("fair_share.occupancy", "Used by incumbents", SHARE),
            Setting("fair_share.method", "Rule of sharing"),
            Setting("fair_share.users.*.willingness_to_pay", "Value of 1 Mbit/s", value),
        ]

    def prepare(self) -> None:
        world, positions = self.plan.world, self.market.positions_km
        on_globe = world.islands.lon_lat is not None
        points = Points("user", list(positions), np.array(list(positions.values())), on_globe)
        self._users = Atlas(points, self.groups, self.timeline)
        self._point_of = np.zeros(len(world.agents), np.int64)
        self._point_of[[world.agent_numbers[name] for name in positions]] = range(len(positions))
        self._mbps, self._free, self._collisions = (self.by_group() for _ in range(3))
        self._jain, self._least_mbps = Series(self.timeline), Series(self.timeline)
        self._impossible = 0

    def wanted(self) -> Wanted:
        return [(USE.name, ["free", "held", "collisions", "throughput_bps"]), *whole(FAIRNESS)]

    def add(self, tables: Tables) -> None:
        use, fairness = tables[USE.name], tables[FAIRNESS.name]
        self._users.add(use["round"], self._point_of[use["agent"]], use["agent"], use["held"])
        self.tally(self.held, use, use["held"])
        self.tally(self._free, use, use["free"])
        self.tally(self._collisions, use, use["collisions"])
        self.tally(self._mbps, use, use["throughput_bps"] / 1e6)
        self._jain.add(fairness["round"], fairness["jain_index"])
        self._least_mbps.add(fairness["round"], fairness["minimum_mbps"])
        self._impossible += int(fairness["minimum_proved_impossible"].sum())

    def headline(self) -> str:
        if (gain := self.gain()) is None:
            return "No open channel was worth anything to any user"
        best = "best static assignment" + when(self.figures["static_gap"], " found")
        if abs(gain) < 1e-5:
            return f"Fair shares delivered the same value as the {best}"
        return f"Fair shares delivered {change(gain)} value than the {best}"

    def lead(self) -> str:
        if self.gain() is None:
            return "So there is no static assignment to compare the shares with."
        figures = self.figures
        return sentences(
            f"Sharing the channels afresh in every round gave service worth "
            f"{self.priced(figures['welfare'])}, with a Jain's index of "
            f"{number(figures['jain_index'])}, where 1 is equal throughput for all.",
            f"Fixing them for the whole run, for the most value in hindsight and with no regard "
            f"to fairness, would have given {self.priced(figures['static_welfare'])}.",
            when(
                figures["static_gap"],
                f"That assignment is not proved best: it may be {percent(figures['static_gap'])} "
                "short of it, and the gain smaller to match.",
            ),
            f"Fixing them by the market's own method, “{self.section.method}”, would have given "
            f"{self.priced(figures['fair_static_welfare'])}, with an index of "
            f"{number(figures['fair_static_jain_index'])}"
            + when(not figures["fair_static_proved"], ", in the best such assignment found")
            + ".",
        )

    def details(self) -> list[Block]:
        section, time = self.section, self.timeline
        text = sentences(
            f"The broker shared {count(section.channels, 'channel')} among "
            f"{count(self.groups.sizes.sum(), 'user')} by the method “{section.method}”.",
            f"They carried {number(self.figures['total_throughput_mbps'])} Mbit/s on average.",
            when(
                self.figures["rounds_with_unserved"],
                f"In {count(self.figures['rounds_with_unserved'], 'round')}, some user that "
                "sensed a free channel was given none.",
            ),
            self._minimum(),
            when(
                self.figures["collisions"],
                f"A user was given a channel that an incumbent was using "
                f"{count(self.figures['collisions'], 'time')}.",
            ),
        )
        user_rounds = time.rounds * self.groups.sizes
        columns = {
            "Channels free": list(map(number, self._free.totals / user_rounds)),
            "Channels held": list(map(number, self.held.totals / user_rounds)),
            "Mbit/s": list(map(number, self._mbps.totals / user_rounds)),
            "Collisions in all": list(map(number, self._collisions.totals)),
        }
        users = self.groups.sizes.sum()
        channels = {"held": self.held.overall / users, "sensed free": self._free.overall / users}
        y, mbps = Axis("Throughput, all users (Mbit/s)"), self.groups.lines(self._mbps.means)
        index = Axis("Jain's index (1 is equal shares)", settings={"range": [0, 1.02]})
        return [
            Text(text),
            self._users.map("Channels of each user", "channels"),
            time.stack("Throughput over time", y, mbps, self.groups.note),
            time.lines("Channels", Axis("Channels per user"), charts.in_greys(channels)),
            time.lines("Fairness", index, [Line("within a round", self._jain.overall)]),
            self._worst_off(),
            self.table("Users", columns, "Channels and Mbit/s are for one user in the mean round."),
        ]

    def _minimum(self) -> str:
        if not self.section.minimum:
            return ""
        minimum = f"the minimum of {number(self.section.minimum)} Mbit/s"
        if not (short := self.figures["rounds_below_minimum"]):
            return f"Every user was given {minimum} in every round."
        return (
            f"Some user was short of {minimum} in {count(short, 'round')}; in "
            f"{self._impossible:,} of those, it was proved that no allocation could meet it."
        )

    def _worst_off(self) -> Chart:
        time, minimum = self.timeline, self.section.minimum
        return time.lines(
            "The worst-off user",
            Axis("Throughput (Mbit/s)"),
            [Line("worst-off user", self._least_mbps.overall)],
            "Going by what the users reported.",
            [time.level("minimum", minimum)] if minimum else [],
        )
