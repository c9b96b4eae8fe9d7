"""Interference as lists of neighbours, in the form that the local search needs.

A rival can never share spectrum with a station. A disturber can, while the station's load, the
sum of what it hears, is within its budget on every arc of its cell's edge. Loads are integers,
rounded up, so that adding and removing a disturber leaves no drift.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.markets.station_auction.rules.grid import within
from bandmarket.markets.station_auction.rules.model import starts
from bandmarket.radio.interference import Sinr, in_space, sight_lines
from bandmarket.radio.lean_kernels import inlined

FULL_BUDGET = 2**20
_CANDIDATES_EACH = 100
_MOST_HEARD_PAIRS = 600_000
_FEWEST_HEARD, _MOST_HEARD = 32, 128
_SAMPLE = 256
_FINE_ARCS_UP_TO = 5_000
_MOST_POINT_LOADS = 12_000_000


class Coupling(NamedTuple):
    start: Ints
    disturbers: Ints
    """Station s has itself and its rivals from start[s], then its disturbers, nearest first."""
    other: Ints
    heard: Ints
    """By pair and arc, what the station hears from the other."""
    caused: Ints
    """By pair and arc, what the other hears from the station."""
    budget: Ints


@inlined
def peak_load(load: Ints, extra: Ints) -> int:
    # In 32 bits, twice as many arcs fit one vector instruction.
    peak = np.int32(0)
    for arc in range(len(load)):
        peak = max(peak, np.int32(load[arc] + extra[arc]))
    return int(peak)


@inlined
def add_load(load: Ints, extra: Ints, sign: int) -> None:
    for arc in range(len(load)):
        load[arc] += sign * extra[arc]


def pairwise_coupling(positions: Floats, distance: float, most: int) -> Coupling | None:
    """None if stations are so crowded that the lists, past `most` pairs, would not be linear."""
    grid = within(positions, distance)
    if grid.candidates.sum() > max(most, _CANDIDATES_EACH * len(positions)):
        return None
    station, other = grid.pairs()
    start = starts(np.bincount(station))
    other = other[np.lexsort((other != station, station))].astype(np.int32)
    silence = np.zeros((0, 1), np.int32)
    budget = np.zeros(len(positions), np.int32)
    return Coupling(start, start[1:].copy(), other, silence, silence, budget)


def sinr_coupling(positions: Floats, sinr: Sinr, finely: bool = False) -> tuple[Coupling, Floats]:
    """Each station's nearest neighbours, and the share of its budget that all the rest would take.

    The share is an estimate, with all of them on the air. The caller checks its outcome.
    `finely` puts many points in the place of arcs, which wastes less of the budget.
    """
    count = len(positions)
    station, other, horizon = _nearest_pairs(positions)
    distance, bearing = sight_lines(positions, station, other)
    order = np.lexsort((other != station, distance, station))
    station, other, distance = station[order], other[order], distance[order]
    arcs = _points(len(other)) if finely else 64 if len(other) <= _FINE_ARCS_UP_TO else 8
    gains = sinr.point_gains if finely else sinr.arc_gains
    heard = _loads(gains, sinr.tolerance, distance, bearing[order], arcs)
    # The pairs are symmetric, so sorting them both ways lines each up with its reverse.
    caused = np.empty_like(heard)
    caused[np.argsort(station * count + other)] = heard[np.argsort(other * count + station)]
    start = starts(np.bincount(station))
    rivals = np.bincount(station[distance < sinr.conflict_distance], minlength=count)
    budget = np.full(count, FULL_BUDGET, np.int32)
    coupling = Coupling(start, start[:-1] + rivals, other.astype(np.int32), heard, caused, budget)
    return coupling, _beyond(positions, sinr, horizon)


def _nearest_pairs(positions: Floats) -> tuple[Ints, Ints, Floats]:
    """Pairs in both directions, and the distance up to which each station's are complete."""
    count = len(positions)
    heard = min(max(_MOST_HEARD_PAIRS // count, _FEWEST_HEARD), _MOST_HEARD)
    if count <= 2 * heard:
        station, other = np.divmod(np.arange(count * count), count)
        return station, other, np.full(count, np.inf)

    from scipy.spatial import KDTree

    distance, nearest = KDTree(positions).query(positions, heard)
    own = np.arange(count)[:, None]
    keys = [own * count + nearest, nearest * count + own, own * count + own]
    pairs = np.sort(np.concatenate(keys, axis=None))
    station, other = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], count)
    return station, other, distance[:, -1]


def _points(pairs: int) -> int:
    return next((points for points in (64, 32) if points * pairs <= _MOST_POINT_LOADS), 16)


def _loads(
    gains_of: Callable[[Floats, Floats, int], Floats],
    tolerance: float,
    distance: Floats,
    bearing: Floats,
    arcs: int,
) -> Ints:
    loads = np.empty((len(distance), arcs), np.int32)
    for first in range(0, len(distance), 65_536):
        part = slice(first, first + 65_536)
        gains = np.minimum(gains_of(distance[part], bearing[part], arcs), 2 * tolerance)
        loads[part] = np.ceil(gains * (FULL_BUDGET / tolerance))
    return loads


def _beyond(positions: Floats, sinr: Sinr, horizon: Floats) -> Floats:
    total = np.zeros(len(positions))
    if np.isinf(horizon).all():
        return total
    points = in_space(positions)
    sample = points[:: max(len(points) // _SAMPLE, 1)]
    for point in sample:
        distance = np.sqrt(((points - point) ** 2).sum(axis=1))
        total += np.where(distance > horizon, sinr.gain(distance - sinr.radius), 0.0)
    return total * len(points) / len(sample) / sinr.tolerance
