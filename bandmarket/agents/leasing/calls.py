"""Kernels for leasing operators. Arrays have a row per island and a column per band type."""

import math

import numpy as np
from numba import njit

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.draws import poisson, substream, uniform
from bandmarket.common.money import MICRO
from bandmarket.protocols.leasing import PARTS_PER_MILLION
from bandmarket.radio.erlang import fewest_channels, loss

_MOST_REQUIRED = 10**9
_OWN_QUALITY_YIELD = -math.expm1(-1.0)
"""The paper's 1 - exp(-θ) for an operator's own channels, which count as quality 1."""


@njit(cache=True)
def _normal_pair(stream: np.uint64) -> tuple[np.uint64, float, float]:
    stream, first = uniform(stream)
    stream, second = uniform(stream)
    radius, angle = math.sqrt(-2.0 * math.log(first)), 2.0 * math.pi * second
    return stream, radius * math.cos(angle), radius * math.sin(angle)


@njit(cache=True)
def _burst(burstiness: float, normal: float) -> float:
    """A log-normal factor with mean 1."""
    return math.exp(burstiness * (normal - burstiness / 2))


@njit(cache=True)
def sense_pno(
    key: int,
    round_number: int,
    places: Ints,
    level: Floats,
    peak: Floats,
    channels: Ints,
    burstiness: float,
    target: float,
    shadowing: float,
) -> tuple[Floats, Floats, Floats, Ints]:
    """True load, load as sensed before the round's burst, channel gain, and spare channels."""
    load, sensed, gain = np.empty(places.shape), np.empty(places.shape), np.empty(places.shape)
    spare = np.empty(places.shape, np.int64)
    this_round = substream(key, round_number)
    for row in range(places.shape[0]):
        for band in range(places.shape[1]):
            _, surge, fading = _normal_pair(substream(this_round, places[row, band]))
            sensed[row, band] = usual = level[row] * peak[band]
            load[row, band] = usual * _burst(burstiness, surge)
            gain[row, band] = math.exp(shadowing * fading)
            spare[row, band] = max(channels[row, band] - fewest_channels(usual, target), 0)
    return load, sensed, gain, spare


@njit(cache=True)
def draw_calls(
    key: int,
    round_number: int,
    places: Ints,
    level: Floats,
    peak: Floats,
    burstiness: float,
    calls_per_erlang: float,
) -> tuple[Floats, Floats]:
    """The true load, and the load that the round's count of calls suggests."""
    load, counted = np.empty(places.shape), np.empty(places.shape)
    this_round = substream(key, round_number)
    for row in range(places.shape[0]):
        for band in range(places.shape[1]):
            stream, surge, _ = _normal_pair(substream(this_round, places[row, band]))
            load[row, band] = level[row] * peak[band] * _burst(burstiness, surge)
            _, calls = poisson(stream, load[row, band] * calls_per_erlang)
            counted[row, band] = calls / calls_per_erlang
    return load, counted


@njit(cache=True)
def plan_purchase(
    load: Floats, channels: Ints, target: float, value_per_erlang: float
) -> tuple[Ints, Floats]:
    """Channels to lease, and the selling price at which they earn what their traffic is worth."""
    required, selling_price = np.zeros(load.shape, np.int64), np.zeros(load.shape)
    for row in range(load.shape[0]):
        for band in range(load.shape[1]):
            erlangs, owned = load[row, band], channels[row, band]
            more = min(fewest_channels(erlangs, target) - owned, _MOST_REQUIRED)
            if more > 0:
                gained = erlangs * max(loss(erlangs, owned) - loss(erlangs, owned + more), 0.0)
                required[row, band] = more
                selling_price[row, band] = value_per_erlang * gained / more / _OWN_QUALITY_YIELD
    return required, selling_price


@njit(cache=True)
def add_up_trades(
    islands: Ints,
    band_types: int,
    island: Ints,
    band_type: Ints,
    channels: Ints,
    money_micro: Ints,
    quality_ppm: Ints,
) -> tuple[Ints, Floats, Floats]:
    """Channels traded, money, and the channels' mean worth. Without qualities, the worth is 1."""
    shape = (islands.size, band_types)
    traded, money, worth = np.zeros(shape, np.int64), np.zeros(shape), np.ones(shape)
    row = 0
    for trade in range(island.size):
        if islands[row] != island[trade]:
            row = _row_of(islands, island[trade])
        band = band_type[trade]
        traded[row, band] += channels[trade]
        money[row, band] += money_micro[trade] / MICRO
        if quality_ppm.size:
            each = -math.expm1(-quality_ppm[trade] / PARTS_PER_MILLION) / _OWN_QUALITY_YIELD
            worth[row, band] += (each - worth[row, band]) * channels[trade] / traded[row, band]
    return traded, money, worth


@njit(cache=True)
def _row_of(islands: Ints, island: int) -> int:
    low, high = 0, islands.size - 1
    while low < high:
        middle = (low + high) // 2
        if islands[middle] < island:
            low = middle + 1
        else:
            high = middle
    return low
