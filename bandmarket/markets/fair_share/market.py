"""Fair shares of open spectrum as a market."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from bandmarket.agents.fair_share.open_user import Incumbents, SensingUser
from bandmarket.agents.fair_share.settings import OpenUser
from bandmarket.common.arrays import Bools, Floats, sum_by
from bandmarket.common.errors import InputError, warn
from bandmarket.common.money import MICRO
from bandmarket.common.streams import generator
from bandmarket.markets.base import Market, Seat, Totals
from bandmarket.markets.fair_share.clearing import FairShareHouse, Neighbourhood
from bandmarket.markets.fair_share.rules.check import violations
from bandmarket.markets.fair_share.rules.outcome import jain_index
from bandmarket.markets.fair_share.rules.static import by_same_method, most_valuable
from bandmarket.markets.fair_share.settings import FairShare
from bandmarket.markets.fair_share.size import require_few_conflicts
from bandmarket.markets.size import Size
from bandmarket.protocols.fair_share import FAIR_SHARE, FAIRNESS, REPORTS, SHARES, USE
from bandmarket.protocols.rows import Rows, Tables
from bandmarket.scenario.world import World


class FairShareMarket(Market):
    settings = FairShare
    vocabulary = FAIR_SHARE
    view = f"{__package__}.report:View"
    nouns: ClassVar[dict[str, str]] = {"users": "open user"}

    @classmethod
    def size(cls, section: FairShare, world: World) -> Size:
        require_few_conflicts(section, world.islands)
        return super().size(section, world)

    def __init__(self, section: FairShare, world: World) -> None:
        self.section, self._world = section, world
        levels = world.levels(section.profile, "fair_share.profile")
        self._incumbents = Incumbents(
            section.channels, section.spell_rounds, section.occupancy, levels, world.seed
        )
        self.seats = [
            Seat(name, "users", user, work=30) for user in section.users for name in user.names
        ]
        self._islands: dict[str, int] = {}
        self.positions_km: dict[str, Floats] = {}
        for user in section.users:
            self._place(user)

        self._names = sorted(section.agent_names, key=world.agent_numbers.__getitem__)
        positions = np.array([self.positions_km[name] for name in self._names])
        try:
            conflicts = section.conflict_pairs(self._names, positions, section.reach_km)
        except InputError as error:
            raise InputError(f"fair_share.conflict_distance_km: {error}") from None
        agents = np.array([world.agent_numbers[name] for name in self._names], np.int32)
        self.neighbourhood = Neighbourhood(agents, conflicts, section.channels)
        members = {name: user for user in section.users for name in user.names}
        users = [members[name] for name in self._names]
        self._mbps = section.channel_mbps * np.array([user.link_quality for user in users])
        self._value_per_mbps = np.array([user.willingness_to_pay for user in users])
        self._can_miss = np.array([user.missed_detection > 0 for user in users])
        self._false_alarms = np.array([user.false_alarm > 0 for user in users])

    def _place(self, user: OpenUser) -> None:
        islands, field = self._world.islands, f"fair_share.users.{user.name}.islands"
        own, weights = islands.covered(user.islands, field)
        if not weights.any():
            raise InputError(f"{field}: every island has weight 0; give one a weight above that")
        cumulative = np.cumsum(weights)
        for name in user.names:
            pick, area, turn = generator(self._world.seed, "fair_share", name, "place").random(3)
            island = int(own[np.searchsorted(cumulative, pick * cumulative[-1], side="right")])
            centre = islands.positions_km[island]
            east, north = _ground_axes(centre) if islands.lon_lat is not None else np.eye(3)[:2]
            heading = np.cos(2 * np.pi * turn) * east + np.sin(2 * np.pi * turn) * north
            self._islands[name] = island
            self.positions_km[name] = centre + self.section.island_radius_km * area**0.5 * heading

    def agent(self, seat: Seat) -> SensingUser:
        assert isinstance(seat.member, OpenUser)
        island = self._islands[seat.agent]
        return SensingUser(seat.member, self.section.channel_mbps, island, self._incumbents)

    def house(self) -> FairShareHouse:
        return FairShareHouse(self.section, self.neighbourhood, self._world.seed)

    def _carrying(self, reports: Rows) -> Bools:
        """For each report, the channels that the user sensed free and that truly were."""
        carrying = reports["bandwidth_mbps"].reshape(-1, self.section.channels) > 0
        users = self.neighbourhood.users(reports)
        for row in np.flatnonzero(self._can_miss[users]).tolist():
            island = self._islands[self._names[users[row]]]
            carrying[row] &= ~self._incumbents.busy(int(reports["round"][row]), island)
        return carrying

    def totals(self, tables: Tables) -> Totals:
        use, reports = tables[USE.name], tables[REPORTS.name]
        users = self.neighbourhood.users(use)
        rounds_carrying = np.zeros((len(self._names), self.section.channels), np.int32)
        carrying = self._carrying(reports).astype(np.int32)
        np.add.at(rounds_carrying, self.neighbourhood.users(reports), carrying)
        unserved = (use["free"] > 0) & (use["held"] == 0)
        return {
            "throughput_bps": sum_by(users, use["throughput_bps"], len(self._names)),
            **{c: int(use[c].sum()) for c in ("free", "held", "collisions", "value_micro")},
            "rounds_below_minimum": int((~tables[FAIRNESS.name]["minimum_met"]).sum()),
            "rounds_with_unserved": len(np.unique(use["round"][unserved])),
            "unserved": int(unserved.sum()),
            "rounds_carrying": rounds_carrying,
        }

    def figures(self, totals: Totals, rounds: int) -> dict[str, Any]:
        mbps = totals["throughput_bps"] / 1e6 / max(rounds, 1)
        warn(*self._shortfalls(totals, rounds))
        return {
            **self._static_figures(totals, rounds),
            "total_throughput_mbps": float(mbps.sum()),
            "jain_index": jain_index(mbps),
            "utilisation": totals["held"] / max(totals["free"], 1),
            "collisions": totals["collisions"],
            "rounds_below_minimum": totals["rounds_below_minimum"],
            "rounds_with_unserved": totals["rounds_with_unserved"],
            "unserved_users": totals["unserved"] / max(rounds, 1),
            "throughput_mbps": dict(zip(self._names, mbps.tolist(), strict=True)),
        }

    def _shortfalls(self, totals: Totals, rounds: int) -> Iterator[str]:
        advice = "the notes in the table `solves` say whether more was possible"
        if short := totals["rounds_with_unserved"]:
            yield (
                f"fair_share: in {short:,} of {rounds:,} rounds, users who sensed a free channel "
                f"got none ({totals['unserved'] / short:,.1f} of {len(self._names):,} users on "
                f"average); {advice}"
            )
        if short := totals["rounds_below_minimum"]:
            yield (
                f"fair_share: in {short:,} of {rounds:,} rounds, some user had less than the "
                f"minimum of {self.section.minimum:g} Mbit/s; {advice}"
            )

    def _static_figures(self, totals: Totals, rounds: int) -> dict[str, Any]:
        """A user with fixed channels senses as it did, and uses those that it finds free."""
        section, conflicts = self.section, self.neighbourhood.conflicts
        summed_mbps = totals["rounds_carrying"] * self._mbps[:, None]
        worth = summed_mbps * self._value_per_mbps[:, None]
        best = most_valuable(worth, conflicts, section.work_limit)
        mean_mbps = summed_mbps / max(rounds, 1)
        fair = by_same_method(
            mean_mbps, conflicts, section.method, section.minimum, section.work_limit
        )
        welfare, fair_welfare = totals["value_micro"] / MICRO, float(worth[fair.held].sum())
        if best.gap and fair_welfare > best.objective:
            best = replace(best, objective=fair_welfare)
        return {
            "gain_over_static": welfare / best.objective - 1 if best.objective else None,
            "static_welfare": best.objective,
            "static_gap": best.gap,
            "fair_static_welfare": fair_welfare,
            "fair_static_jain_index": jain_index((mean_mbps * fair.held).sum(axis=1)),
            "fair_static_proved": fair.certificate.status == "optimal",
        }

    def violations(self, tables: Tables) -> list[str]:
        reports, shares, neighbourhood = (
            tables[REPORTS.name],
            tables[SHARES.name],
            self.neighbourhood,
        )
        senders = [tables[layout.name]["agent"] for layout in (REPORTS, SHARES, USE)]
        if not np.isin(np.concatenate(senders), neighbourhood.agents).all():
            return ["an agent that is no open user reported or was given channels"]
        if ((shares["channels"] < 0) | (shares["channels"] >= self.section.channels)).any():
            return ["a channel that does not exist was given out"]
        held = np.zeros((len(self._names), self.section.channels), bool)
        held[neighbourhood.users(shares).repeat(shares["channels_count"]), shares["channels"]] = (
            True
        )
        bandwidth = neighbourhood.bandwidth(reports)
        found = violations(bandwidth, neighbourhood.conflicts, held, self._names)
        if held.sum() != len(shares["channels"]):
            found.append("a channel was given to one user twice")
        if any(len(np.unique(agents)) < len(agents) for agents in senders):
            found = found or ["a user reported, was served or was counted twice"]
        return found or self._miscounted(tables[USE.name], held)

    def _miscounted(self, use: Rows, held: Bools) -> list[str]:
        """Whether what users recorded, and so the welfare, follows from their shares."""
        users = self.neighbourhood.users(use)
        moments = zip(use["round"].tolist(), users.tolist(), strict=True)
        busy = [self._incumbents.busy(n, self._islands[self._names[user]]) for n, user in moments]
        own = held[users]
        free = ~np.array(busy, bool).reshape(own.shape)
        given, carried = own.sum(axis=1), (own & free).sum(axis=1)
        # Only an error of sensing makes a user count fewer or more channels than are free.
        fewest = np.where(self._false_alarms[users], 0, free.sum(axis=1))
        most = np.where(self._can_miss[users], self.section.channels, free.sum(axis=1))
        mbps = carried * self._mbps[users]
        value = mbps * self._value_per_mbps[users] * MICRO
        is_wrong = (use["held"] != given) | (use["collisions"] != given - carried)
        is_wrong |= (use["free"] < fewest) | (use["free"] > most)
        for column, right in ("throughput_bps", mbps * 1e6), ("value_micro", value):
            is_wrong |= ~np.isclose(use[column], right, rtol=1e-12, atol=1)
        return [
            f"user {self._names[user]} recorded a use that does not follow from its share"
            for user in users[is_wrong]
        ]


def _ground_axes(centre: Floats) -> tuple[Floats, Floats]:
    """East and north at a point on the globe."""
    east = np.array([-centre[1], centre[0], 0.0]) if centre[:2].any() else np.eye(3)[0]
    north = np.cross(centre, east)
    return east / np.linalg.norm(east), north / np.linalg.norm(north)
