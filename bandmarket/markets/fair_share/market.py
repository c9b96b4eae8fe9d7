"""Fair shares of open spectrum as a market."""

from typing import Any, ClassVar

import numpy as np

from bandmarket.agents.fair_share.open_user import Incumbents, SensingUser
from bandmarket.agents.fair_share.settings import OpenUser
from bandmarket.common.arrays import Floats, sum_by
from bandmarket.common.errors import InputError
from bandmarket.common.streams import generator
from bandmarket.markets.base import Market, Seat, Totals
from bandmarket.markets.fair_share.clearing import FairShareHouse, Neighbourhood
from bandmarket.markets.fair_share.rules.check import violations
from bandmarket.markets.fair_share.rules.outcome import jain_index
from bandmarket.markets.fair_share.settings import FairShare
from bandmarket.protocols.fair_share import FAIR_SHARE, FAIRNESS, REPORTS, SHARES, USE
from bandmarket.protocols.rows import Tables
from bandmarket.scenario.world import World


class FairShareMarket(Market):
    settings = FairShare
    vocabulary = FAIR_SHARE
    view = f"{__package__}.report:View"
    nouns: ClassVar[dict[str, str]] = {"users": "open user"}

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

    def totals(self, tables: Tables) -> Totals:
        use = tables[USE.name]
        users = self.neighbourhood.users(use)
        return {
            "throughput_bps": sum_by(users, use["throughput_bps"], len(self._names)),
            **{column: int(use[column].sum()) for column in ("free", "held", "collisions")},
            "rounds_below_minimum": int((~tables[FAIRNESS.name]["minimum_met"]).sum()),
        }

    def figures(self, totals: Totals, rounds: int) -> dict[str, Any]:
        mbps = totals["throughput_bps"] / 1e6 / max(rounds, 1)
        return {
            "total_throughput_mbps": float(mbps.sum()),
            "jain_index": jain_index(mbps),
            "utilisation": totals["held"] / max(totals["free"], 1),
            "collisions": totals["collisions"],
            "rounds_below_minimum": totals["rounds_below_minimum"],
            "throughput_mbps": dict(zip(self._names, mbps.tolist(), strict=True)),
        }

    def violations(self, tables: Tables) -> list[str]:
        reports, shares, neighbourhood = (
            tables[REPORTS.name],
            tables[SHARES.name],
            self.neighbourhood,
        )
        if not all(np.isin(t["agent"], neighbourhood.agents).all() for t in (reports, shares)):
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
        return found


def _ground_axes(centre: Floats) -> tuple[Floats, Floats]:
    """East and north at a point on the globe."""
    east = np.array([-centre[1], centre[0], 0.0]) if centre[:2].any() else np.eye(3)[0]
    north = np.cross(centre, east)
    return east / np.linalg.norm(east), north / np.linalg.norm(north)
