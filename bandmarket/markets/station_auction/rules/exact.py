"""The optimum of a small auction, by CP-SAT.

The SINR threshold must hold at every point of a cell's edge. The model starts with a few points
and gains each one at which the checker faults its answer, so its bound is always a true one.
"""

import math
from collections import defaultdict

import numpy as np
from ortools.sat.python import cp_model

from bandmarket.common.arrays import Bools
from bandmarket.common.errors import InputError
from bandmarket.common.solver import repeatable_solver
from bandmarket.markets.station_auction.rules.bound import cliques
from bandmarket.markets.station_auction.rules.check import faults
from bandmarket.markets.station_auction.rules.grid import within
from bandmarket.markets.station_auction.rules.model import NO_GRANTS, Auction, Grants
from bandmarket.markets.station_auction.rules.open_bundles import OpenBundles
from bandmarket.radio.interference import Sinr, sight_lines

_MOST_TERMS = 300_000
_FIRST_POINTS = 8
_FULL_LOAD = 2**20
_LEAST_WORK_A_SOLVE = 0.02


def require_small(auction: Auction) -> None:
    rivals = within(auction.positions, auction.interference.conflict_distance).candidates.sum()
    pairs = auction.stations**2 if isinstance(auction.interference, Sinr) else rivals
    if pairs * auction.band.slots > _MOST_TERMS:
        raise InputError(
            f"{auction.stations:,} stations on {len(auction.band.low):,} channels are too many "
            "for the method 'exact': use 'best'"
        )


def exact(
    auction: Auction, seed: int, work_limit: float, bundles: OpenBundles | None = None
) -> tuple[Grants, int | None]:
    """The best valid outcome found within the limit, and a bound if the solver got to one.

    With the auction's open `bundles`, the grants are those of `bundles.named(grants)`.
    """
    require_small(auction)
    if isinstance(auction.interference, Sinr) and auction.interference.tolerance < 0:
        return NO_GRANTS, 0
    programme, bound = _Programme(auction, bundles), None
    while work_limit > 0:
        solver = repeatable_solver(work_limit)
        solver.parameters.random_seed = seed % 2**31
        solver.parameters.linearization_level = 2
        status = solver.solve(programme.model)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            break
        grants, named = programme.grants(solver), auction
        if bundles:
            grants = bundles.award(grants)
            named = bundles.named(grants)
        bound = named.revenue(grants)
        if status != cp_model.OPTIMAL:
            bound = max(bound, math.ceil(solver.best_objective_bound) * programme.step)
        broken = list(faults(named, grants))
        if not broken:
            return grants, bound
        for fault in broken:
            for row, bearing in zip(fault.rows, fault.bearings, strict=True):
                programme.rule_out(grants, row, bearing)
        work_limit -= max(solver.deterministic_time, _LEAST_WORK_A_SOLVE)
    return NO_GRANTS, bound


class _Programme:
    def __init__(self, auction: Auction, bundles: OpenBundles | None) -> None:
        self.auction, self.model = auction, cp_model.CpModel()
        self.step = auction.bids.price_step
        self._choices: list[tuple[int, int, int, cp_model.IntVar]] = []
        self._on_air: dict[tuple[int, int, bool], cp_model.IntVar] = {}
        self._reused: dict[tuple[int, ...], cp_model.IntVar] = {}
        self._claims = bundles.paying_claims() if bundles else {}
        self._is_met = {bundle: self.model.new_bool_var("") for bundle, _ in self._claims.values()}
        named, premiums = auction.bids.bundle_price > 0, []
        if bundles:
            named &= ~bundles.is_open
            premiums = [int(bundles.premium[b]) // self.step * x for b, x in self._is_met.items()]
        self.model.maximize(sum(self._ladders() + self._bundles(named) + premiums))

        self._in_slot = defaultdict(list)
        self._at_station = defaultdict(list)
        for station, channel, _, chosen in self._choices:
            self._at_station[station].append((channel, chosen))
            for slot in self._slots(channel):
                self._in_slot[station, slot].append((channel, chosen))
        self._keep_rivals_apart()
        if isinstance(auction.interference, Sinr):
            for station in self._at_station:
                for point in range(_FIRST_POINTS):
                    self._require_signal(station, math.tau * point / _FIRST_POINTS)

    def grants(self, solver: cp_model.CpSolver) -> Grants:
        rows = [choice[:3] for choice in self._choices if solver.boolean_value(choice[3])]
        return Grants(*np.array(rows, np.int64).reshape(-1, 3).T.copy())

    def rule_out(self, grants: Grants, row: int, bearing: float) -> None:
        """Add the bad point, and forbid the very company at fault in case rounding hides it."""
        band, station, channel = self.auction.band, grants.station[row], grants.channel[row]
        self._require_signal(station, bearing)
        overlaps = (band.low[grants.channel] < band.high[channel]) & (
            band.low[channel] < band.high[grants.channel]
        )
        if self._is_reusable(channel):
            operator = self.auction.reuse.operator
            overlaps &= (grants.channel != channel) | (
                operator[grants.station] != operator[station]
            )
        others = np.setdiff1d(grants.station[overlaps], [station])
        one_leaves = [~self._is_heard(other, station, channel) for other in others]
        for wanted, chosen in self._at_station[station]:
            if wanted == channel:
                self.model.add_bool_or([~chosen, *one_leaves])

    def _slots(self, channel: int) -> range:
        return range(self.auction.band.low[channel], self.auction.band.high[channel])

    def _ladders(self) -> list[cp_model.LinearExpr]:
        band, bids, model = self.auction.band, self.auction.bids, self.model
        revenue = []
        for ladder, kind in enumerate(bids.channel_type):
            channels = range(band.first[kind], band.first[kind + 1])
            prices = bids.prices[bids.start[ladder] : bids.start[ladder + 1]][: len(channels)]
            rungs = [(price, model.new_bool_var("")) for price in prices.tolist() if price]
            chosen = {channel: model.new_bool_var("") for channel in channels}
            paid_for = [rung for _, rung in rungs]
            if ladder in self._claims:
                bundle, size = self._claims[ladder]
                self._require_side_by_side(list(chosen.values()), size, self._is_met[bundle])
                # The bundle pays for those of its channels that the ladder has no price for.
                paid_for += [self._is_met[bundle]] * (size - len(rungs))
                for _, rung in rungs[:size]:
                    model.add_implication(self._is_met[bundle], rung)
            model.add(sum(chosen.values()) == sum(paid_for))
            self._choices += [(bids.station[ladder], c, ladder, x) for c, x in chosen.items()]
            revenue += [price // self.step * rung for price, rung in rungs]
        return revenue

    def _require_side_by_side(
        self, channels: list[cp_model.IntVar], size: int, is_met: cp_model.IntVar
    ) -> None:
        begins = [self.model.new_bool_var("") for _ in range(len(channels) - size + 1)]
        self.model.add(sum(begins) == is_met)
        for number, chosen in enumerate(channels):
            self.model.add(sum(begins[max(number - size + 1, 0) : number + 1]) <= chosen)

    def _bundles(self, named: Bools) -> list[cp_model.LinearExpr]:
        bids, revenue = self.auction.bids, []
        for bundle in np.flatnonzero(named).tolist():
            chosen, bid = self.model.new_bool_var(""), bids.ladders + bundle
            for item in range(bids.bundle_start[bundle], bids.bundle_start[bundle + 1]):
                self._choices += [(bids.item_station[item], bids.item_channel[item], bid, chosen)]
            revenue.append(int(bids.bundle_price[bundle]) // self.step * chosen)
        return revenue

    def _keep_rivals_apart(self) -> None:
        """Cliques make the relaxation tight, and pairs cover whatever they miss."""
        positions, distance = self.auction.positions, self.auction.interference.conflict_distance
        clique, member = cliques(positions, distance)
        groups = [part.tolist() for part in np.split(member, np.flatnonzero(np.diff(clique)) + 1)]
        covered = {(one, other) for group in groups for one in group for other in group}
        pairs = np.transpose(within(positions, distance).pairs()).tolist()
        groups += [pair for pair in pairs if pair[0] < pair[1] and tuple(pair) not in covered]
        for group in groups:
            for slot in range(self.auction.band.slots):
                if len(users := self._users(group, slot)) > 1:
                    self.model.add(sum(users) <= 1)

    def _is_reusable(self, channel: int) -> bool:
        layer = self.auction.reuse.layer
        return bool(len(layer) and layer[channel])

    def _users(self, stations: list[int], slot: int) -> list[cp_model.IntVar]:
        """The choices that take the slot. Those of one operator on a reusable channel are one."""
        users, teams = [], defaultdict[tuple[int, int], set[int]](set)
        for station in stations:
            for channel, chosen in self._in_slot[station, slot]:
                if self._is_reusable(channel):
                    teams[self.auction.reuse.operator[station], channel].add(station)
                else:
                    users.append(chosen)
        return users + [self._any_holds(team, channel) for (_, channel), team in teams.items()]

    def _any_holds(self, stations: set[int], channel: int) -> cp_model.IntVar:
        """True at least when one of the stations holds the channel. None can then hold it twice."""
        key = channel, *sorted(stations)
        if key not in self._reused:
            self._reused[key] = self.model.new_bool_var("")
            for station in key[1:]:
                held = [chosen for each, chosen in self._at_station[station] if each == channel]
                self.model.add(sum(held) <= self._reused[key])
        return self._reused[key]

    def _is_heard(self, other: int, station: int, channel: int) -> cp_model.IntVar:
        """True at least when `other` uses any part of the channel, and is not just reusing it."""
        operator = self.auction.reuse.operator
        shares = self._is_reusable(channel) and bool(operator[other] == operator[station])
        if (other, channel, shares) not in self._on_air:
            on_air = self._on_air[other, channel, shares] = self.model.new_bool_var("")
            for slot in self._slots(channel):
                heard = [x for c, x in self._in_slot[other, slot] if not shares or c != channel]
                self.model.add(sum(heard) <= on_air)
        return self._on_air[other, channel, shares]

    def _require_signal(self, station: int, bearing: float) -> None:
        """Loads are rounded down, so that no valid outcome is lost."""
        sinr = self.auction.interference
        assert isinstance(sinr, Sinr)
        others = np.array([other for other in self._at_station if other != station], np.int64)
        distance, towards = sight_lines(self.auction.positions, others * 0 + station, others)
        apart = distance >= sinr.conflict_distance
        gains = sinr.edge_gain(distance[apart], towards[apart] - bearing)
        loads = np.floor(gains / sinr.tolerance * _FULL_LOAD).astype(np.int64).tolist()
        if sum(loads) <= _FULL_LOAD:
            return
        for channel, chosen in self._at_station[station]:
            on_air = [self._is_heard(other, station, channel) for other in others[apart]]
            heard = cp_model.LinearExpr.weighted_sum(on_air, loads)
            self.model.add(heard <= _FULL_LOAD).only_enforce_if(chosen)
