"""The most violated core constraint among too many winners to try every subset, by CP-SAT."""

from collections import defaultdict

import numpy as np
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar, LinearExpr

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.solver import repeatable_solver
from bandmarket.markets.island_auction.rules.book import Auction
from bandmarket.markets.island_auction.rules.interference.caps import add_caps
from bandmarket.markets.island_auction.rules.interference.geometry import Geometry
from bandmarket.markets.island_auction.rules.winners import Winners

_SOLVES = 10
"""The whole search may use the work limit of this many solves."""
_LEAST_WORK = 0.02
"""Charged for a solve, of which CP-SAT does not count the setting up."""
_MOST_WINNERS = 300
_MOST_BIDS = 100_000


class CoalitionSearch:
    """The auction in some components, with a choice of leaving each winner of `group` out."""

    def __init__(
        self, auction: Auction, winners: Winners, group: list[int], components: Bools
    ) -> None:
        self._auction, self._map = auction, auction.map
        self._work = _SOLVES * auction.work_limit
        lots = np.flatnonzero(components[self._map.component_of_lot])
        self._value = int(winners.values[lots].sum())
        counts = self._contending(lots, group)
        self.proved = len(group) <= _MOST_WINNERS and int(counts.sum()) <= _MOST_BIDS
        self._searchable = self.proved
        if not self._searchable:
            return
        self._model = cp_model.CpModel()
        self._absent = {network: self._model.new_bool_var("") for network in group}
        self._amounts: list[int] = []
        self._accepted: list[IntVar] = []
        won = {
            lot: self._won(lot, count)
            for lot, count in zip(lots.tolist(), counts.tolist(), strict=True)
        }
        self._limit_bands(won, components)

    def most_blocked(self, surplus: Ints) -> tuple[list[int], int] | None:
        """The winners whose surplus most exceeds what is lost without them, and that loss."""
        if not self._searchable or self._work <= 0:
            self.proved = False
            return None
        absent = list(self._absent.values())
        offer = LinearExpr.weighted_sum(self._accepted, self._amounts)
        self._model.maximize(offer + LinearExpr.weighted_sum(absent, surplus.tolist()))
        solver = repeatable_solver(self._work)
        solver.parameters.absolute_gap_limit = 0
        solver.parameters.linearization_level = 2
        status = solver.solve(self._model)
        self._work -= max(solver.deterministic_time, _LEAST_WORK)
        self.proved = status == cp_model.OPTIMAL
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return None
        members = [place for place, gone in enumerate(absent) if solver.value(gone)]
        loss = max(self._value - solver.value(offer), 0)
        return (members, loss) if surplus[members].sum() > loss else None

    def _contending(self, lots: Ints, group: list[int]) -> Ints:
        """Each lot's count of bids, or 0 if lots that always stay outbid it for every band."""
        first, counts, amounts = self._auction.eligible
        counts = counts[lots]
        bidding = np.flatnonzero((counts > 0) & (lots < self._map.first_cell))
        islands = self._map.lot_island[lots[bidding]]
        stays = ~np.isin(self._map.network_of_lot[lots[bidding]], group)
        order = np.lexsort((-amounts[first[lots[bidding]]], islands))
        ahead = stays[order].cumsum() - stays[order]
        ahead -= ahead[np.searchsorted(islands[order], islands[order])]
        counts[bidding[order[ahead >= self._map.bands]]] = 0
        return counts

    def _won(self, lot: int, count: int) -> LinearExpr:
        first, _, amounts = self._auction.eligible
        accepted = [self._model.new_bool_var("") for _ in range(count)]
        if (absent := self._absent.get(int(self._map.network_of_lot[lot]))) is not None:
            for bid in accepted:
                self._model.add_implication(absent, ~bid)
        self._accepted += accepted
        self._amounts += amounts[first[lot] : first[lot] + count].tolist()
        return LinearExpr.sum(accepted)

    def _limit_bands(self, won: dict[int, LinearExpr], components: Bools) -> None:
        auction_map, layout = self._map, self._map.layout
        users = defaultdict(list)
        for lot, bands in won.items():
            if lot < auction_map.first_cell:
                users[int(auction_map.lot_island[lot])].append(bands)
            elif not auction_map.is_hard[lot]:
                first, last = layout.footprint_start[lot - auction_map.first_cell :][:2]
                for island in layout.footprints[first:last].tolist():
                    users[island].append(bands)
        for number, geometry in enumerate(auction_map.geometries, start=layout.easy):
            if components[number]:
                denied = self._assign_bands(geometry, won)
                for island, region in zip(geometry.islands, geometry.region_of_island, strict=True):
                    users[int(island)].append(denied[region])
        for bands_used in users.values():
            self._model.add(LinearExpr.sum(bands_used) <= auction_map.bands)

    def _assign_bands(self, geometry: Geometry, won: dict[int, LinearExpr]) -> list[LinearExpr]:
        """Real bands for interfering cells. Returns the number denied to CDMA in each region."""
        model, bands = self._model, range(self._map.bands)
        holds = [[model.new_bool_var("") for _ in bands] for _ in geometry.cells]
        denies = [[model.new_bool_var("") for _ in bands] for _ in geometry.covers]
        for cell, held in zip(geometry.cells.tolist(), holds, strict=True):
            model.add(LinearExpr.sum(held) == won[self._map.first_cell + cell])
        for band in bands:
            for cell, rival in geometry.rivals.T.tolist():
                if cell < rival:
                    model.add_at_most_one(holds[cell][band], holds[rival][band])
            for cell, region in geometry.reach.T.tolist():
                model.add_implication(holds[cell][band], denies[region][band])
        add_caps(model, holds, geometry.shared_caps)
        return [LinearExpr.sum(denied) for denied in denies]
