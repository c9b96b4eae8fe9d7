"""Which stations share each of a few equal blocks of the band, by annealing all blocks at once.

A move puts a station on a block and evicts those in its way. It is weighed before anything is
changed, so the many moves that are refused cost little.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Bools, Floats, Ints
from bandmarket.common.draws import uniform
from bandmarket.common.streams import stream_key
from bandmarket.markets.station_auction.rules.coupling import Coupling, add_load, peak_load
from bandmarket.radio.lean_kernels import inlined, kernel

_MOST_EVICTED = 8
_MOST_SWEEPS = 3000
_HOT, _COLD = 0.12, 0.01
_DARINGS = 4096


class _Sharing(NamedTuple):
    coupling: Coupling
    prices: Floats
    """By station, for its first, second, ... block."""
    on_air: Bools
    """By block and station."""
    held: Ints
    """The blocks that each station has."""
    load: Ints
    """By station, block and point of the edge. It is kept only while the station is on the air."""
    trial: Ints
    evicted: Ints
    pairs: Ints
    """The pairs of the moving station whose other station is on the air."""
    steps: Ints


def share_blocks(coupling: Coupling, prices: Floats, order: Ints, seed: int, steps: int) -> Bools:
    """By block and station, who is on the air.

    Stations move in `order`. One that follows the map keeps their neighbours in the cache.
    """
    (stations, blocks), points = prices.shape, coupling.heard.shape[1]
    sharing = _Sharing(
        coupling,
        prices,
        on_air=np.zeros((blocks, stations), bool),
        held=np.zeros(stations, np.int64),
        load=np.zeros((stations, blocks, points), np.int32),
        trial=np.zeros(points, np.int32),
        evicted=np.zeros(_MOST_EVICTED, np.int64),
        pairs=np.zeros(np.diff(coupling.start).max(), np.int64),
        steps=np.zeros(1, np.int64),
    )
    # Looking an exponential draw up takes far less time than a logarithm.
    darings = -np.log((np.arange(_DARINGS) + 0.5) / _DARINGS)
    for sweep, heat in enumerate(_cooling(sharing, steps)):
        _sweep(sharing, order, darings, np.uint64(stream_key(seed, "station sweep", sweep)), heat)
    return sharing.on_air


def _cooling(sharing: _Sharing, steps: int) -> Iterator[float]:
    """For each sweep, a falling share of what a winner pays for its last block."""
    held, sweep = sharing.held, 0
    while (progress := max(sweep / _MOST_SWEEPS, sharing.steps[0] / steps)) < 1:
        paid = math.fsum(sharing.prices[np.arange(len(held)), held - 1] * held)
        yield (_HOT + (_COLD - _HOT) * progress) * paid / max(held.sum(), 1)
        sweep += 1
    yield from (0.0, 0.0)


@kernel
def _sweep(sharing: _Sharing, order: Ints, darings: Floats, state: np.uint64, heat: float) -> None:
    """Offer every block to every station. A move may lose `heat` times a draw from `darings`."""
    for station in order:
        for block in range(len(sharing.on_air)):
            if sharing.on_air[block, station]:
                continue
            price = sharing.prices[station, sharing.held[station]]
            if price <= 0.0:
                break
            state, draw = uniform(state)
            _move(sharing, station, block, price + heat * darings[int(draw * len(darings))])


@inlined
def _loss(sharing: _Sharing, station: int) -> float:
    return sharing.prices[station, sharing.held[station] - 1]


@inlined
def _move(sharing: _Sharing, station: int, block: int, purse: float) -> None:
    """Put the station on the block, if those that must leave it pay less than `purse`."""
    coupling, on_air, trial = sharing.coupling, sharing.on_air[block], sharing.trial
    first, disturbers = coupling.start[station], coupling.disturbers[station]
    sharing.steps[0] += 4 + (disturbers - first) // 2
    evicted = 0
    for pair in range(first, disturbers):
        other = np.uint32(coupling.other[pair])
        if on_air[other]:
            purse -= _loss(sharing, other)
            if purse <= 0.0 or evicted == _MOST_EVICTED:
                return
            sharing.evicted[evicted] = other
            evicted += 1

    for point in range(len(trial)):
        trial[point] = 0
    heard = 0
    for pair in range(disturbers, coupling.start[station + 1]):
        other = np.uint32(coupling.other[pair])
        if not on_air[other]:
            continue
        sharing.steps[0] += 8 + len(trial) // 8
        if peak_load(trial, coupling.heard[pair]) > coupling.budget[station] or _is_overloaded(
            sharing, other, block, coupling.caused[pair], evicted
        ):
            purse -= _loss(sharing, other)
            if purse <= 0.0 or evicted == _MOST_EVICTED:
                return
            sharing.evicted[evicted] = other
            evicted += 1
        else:
            add_load(trial, coupling.heard[pair], 1)
            sharing.pairs[heard] = pair
            heard += 1

    for other in sharing.evicted[:evicted]:
        _leave(sharing, other, block)
    for pair in sharing.pairs[:heard]:
        add_load(sharing.load[coupling.other[pair], block], coupling.caused[pair], 1)
    for point in range(len(trial)):
        sharing.load[station, block, point] = trial[point]
    on_air[station] = True
    sharing.held[station] += 1


@inlined
def _is_overloaded(sharing: _Sharing, station: int, block: int, extra: Ints, evicted: int) -> bool:
    """Whether the station would hear too much with `extra`, less the first one evicted."""
    coupling, load = sharing.coupling, sharing.load[station, block]
    if peak_load(load, extra) <= coupling.budget[station]:
        return False
    for pair in range(coupling.disturbers[station], coupling.start[station + 1]):
        if evicted and coupling.other[pair] == sharing.evicted[0]:
            sharing.steps[0] += 16
            relief, peak = coupling.heard[pair], np.int32(0)
            for point in range(len(load)):
                peak = max(peak, np.int32(load[point] + extra[point] - relief[point]))
            return peak > coupling.budget[station]
    return True


@inlined
def _leave(sharing: _Sharing, station: int, block: int) -> None:
    coupling, on_air = sharing.coupling, sharing.on_air[block]
    on_air[station] = False
    sharing.held[station] -= 1
    for pair in range(coupling.disturbers[station], coupling.start[station + 1]):
        other = np.uint32(coupling.other[pair])
        if on_air[other]:
            sharing.steps[0] += 8 + len(sharing.trial) // 8
            add_load(sharing.load[other, block], coupling.caused[pair], -1)
