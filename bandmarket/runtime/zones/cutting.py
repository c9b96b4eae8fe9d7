"""Cutting each market's map into zones of about equal work."""

from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Floats, Ints, sum_by
from bandmarket.markets.base import Market
from bandmarket.markets.plan import Plan
from bandmarket.runtime.base import work_of

_LEAST_WORK_OF_A_ZONE = 10_000
"""Microseconds a round. With less, the calls to a further actor cost more than it saves."""
_LEAST_ISLANDS_A_MESSAGE = 100
_UNEVEN = 1.5


class Cut(NamedTuple):
    zone_of_island: dict[str, Ints]
    """For the markets that are split."""
    unsplit: dict[str, str]
    """What keeps a market, or much of one, in one place."""


def cut_map(plan: Plan, zones: int | None, cpus: int) -> Cut:
    """Without `zones`, there is one for each CPU, as far as each has enough to do."""
    if zones is not None:
        return _cut(plan, zones)
    zones = min(cpus, int(sum(seat.work for _, seat in plan.seats) // _LEAST_WORK_OF_A_ZONE))
    while _splinters(plan, cut := _cut(plan, zones)):
        zones //= 2
    return cut


def zones_of_seats(market: Market, zone_of_island: Ints) -> list[list[int]]:
    everywhere = np.unique(zone_of_island).tolist()
    return [
        everywhere if own is None else np.unique(zone_of_island[own]).tolist()
        for own in map(market.islands_of, market.seats)
    ]


def _cut(plan: Plan, zones: int) -> Cut:
    cut = Cut({}, {})
    for name, market in plan.markets.items() if zones > 1 else ():
        groups = "its bidding closes everywhere at once" if plan.is_bidding else market.zones()
        if isinstance(groups, str):
            cut.unsplit[name] = groups
            continue
        _, first_island, group = np.unique(groups, return_index=True, return_inverse=True)
        shares = sum_by(
            group, _work_by_island(market, plan.world.islands.weights), len(first_island)
        )
        # In the order of the islands, as agents' regions are, so that a region meets few zones.
        order = first_island.argsort()
        middles = shares[order].cumsum() - shares[order] / 2
        zone = np.empty(len(order), np.int64)
        zone[order] = np.unique(
            np.minimum(middles * zones, zones - 1).astype(int), return_inverse=True
        )[1]
        if zone.any():
            cut.zone_of_island[name] = zone[group]
        largest = shares.argmax()
        linked = np.count_nonzero(group == largest)
        if not zone.any() or (linked > 1 and shares[largest] * zones > _UNEVEN):
            cut.unsplit[name] = (
                f"{shares[largest]:.0%} of its work is on {linked:,} of its {len(group):,} "
                "islands, which must be cleared together"
            )
    return cut


def _work_by_island(market: Market, weights: Floats) -> Floats:
    """Shares of the whole. Half of a seat's work goes with its islands' load."""
    cost = 1 + weights / (weights.mean() or 1)
    work, everywhere = np.zeros(len(weights)), 0.0
    for seat in market.seats:
        if (own := market.islands_of(seat)) is None:
            everywhere += work_of(seat)
        else:
            work[own] += seat.work * cost[own] / cost[own].sum()
    work += everywhere * cost / cost.sum()
    return work / work.sum()


def _splinters(plan: Plan, cut: Cut) -> bool:
    """Whether many small agents would each have to write to many zones."""
    messages = allowed = 0.0
    for name, zone_of_island in cut.zone_of_island.items():
        market = plan.markets[name]
        messages += sum(map(len, zones_of_seats(market, zone_of_island)))
        for own in map(market.islands_of, market.seats):
            allowed += 1.25 + len(zone_of_island if own is None else own) / _LEAST_ISLANDS_A_MESSAGE
    return messages > allowed
