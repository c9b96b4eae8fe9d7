"""Checking approximate blocking against the paper's own rule, on a seeded sample of cells.

Each draw takes a round, and in it a cell, favouring those that lose calls. The cell is simulated
call by call. Its difference from the approximation, divided by the chance of the draw, estimates
the difference over the whole run without bias.

The cell is the one that wins a race, in which each has an exponential time with its weight as the
rate. So each zone can name its own fastest cell, and the draw is the same for any number of zones.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from bandmarket.common.arrays import Floats, Ints, sum_by
from bandmarket.common.draws import substream, uniform
from bandmarket.common.errors import warn
from bandmarket.common.money import to_micro
from bandmarket.common.streams import generator, stream_key
from bandmarket.markets.leasing.clearing import Register
from bandmarket.markets.leasing.reclaim import Traders, shared_cell
from bandmarket.markets.leasing.settings import Leasing
from bandmarket.protocols.rows import Rows, take
from bandmarket.radio.erlang import erlang_b
from bandmarket.radio.overflow.simulate import BATCHES, STUDENT_T, brief_count

_USUAL_DRAWS, _USUAL_DRAWS_A_ROUND = 400, 4
_KEPT = ("agent", "channels", "leased", "load", "delivered")
_MOST_NAMED = 3
_UNSEEN_LOSSES = 4.6
"""With this many losses expected, there is a chance of 1% that none is seen."""


class Checked(NamedTuple):
    """Shares of calls lost under the paper's rule, by agent. The interval is at 99%."""

    blocking: Floats
    """NaN where too little was checked. The interval is then all that is possible."""
    low: Floats
    high: Floats


class SpotCheck:
    def __init__(
        self, register: Register, service_rate: Floats, seed: int, rounds: int, draws: int | None
    ) -> None:
        self._register, self._service_rate, self._seed = register, service_rate, seed
        draws = min(_USUAL_DRAWS, _USUAL_DRAWS_A_ROUND * rounds) if draws is None else draws
        moments = generator(seed, "leasing", "spot check").random(draws)
        self._rounds = ((np.arange(draws) + moments) * rounds / max(draws, 1)).astype(np.int64)
        self._draws_a_round = draws / rounds

    def totals(self, loads: Rows, delivered: Floats) -> dict[str, Any]:
        """Erlangs are in millionths."""
        agents, traded = len(self._service_rate), loads["leased"] != 0
        # However shared channels are used, a call is lost only if its operator's own are busy.
        worst = delivered.copy()
        own = loads["channels"] + np.minimum(loads["leased"], 0)
        worst[traded] = erlang_b(loads["load"][traded], own[traded])
        drawn = take(
            loads | {"delivered": delivered}, traded & np.isin(loads["round"], self._rounds)
        )
        all_weights, fastest = np.zeros(len(self._rounds), np.int64), {}
        for round_number in np.unique(drawn["round"]).tolist():
            rows = take(drawn, np.flatnonzero(drawn["round"] == round_number))
            place = self._register.place(rows)
            traders = Traders.of(rows, place, self._service_rate[rows["agent"]])
            rows, starts = take(rows, traders.rows), traders.bounds[:-1]
            places = place[traders.rows[starts]]
            # Whole numbers, so that their sum is the same in any zones.
            weights = np.add.reduceat(
                to_micro(np.sqrt(rows["load"] * rows["delivered"])) + 1, starts
            )
            for draw in np.flatnonzero(self._rounds == round_number).tolist():
                cell, time = _race(stream_key(self._seed, "spot check", draw), places, weights)
                here = take(rows, np.arange(*traders.bounds[cell : cell + 2]))
                all_weights[draw] = weights.sum()
                fastest[f"{draw} {time!r} {weights[cell]}"] = np.array([here[c] for c in _KEPT])
        return {
            "all_weights": all_weights,
            "fastest": fastest,
            "most_lost": sum_by(loads["agent"], to_micro(loads["load"] * worst), agents),
            "shared_load": sum_by(loads["agent"], to_micro(loads["load"] * traded), agents),
        }

    def blocking(self, totals: dict[str, Any], load: Ints, lost: Ints) -> Checked:
        """`load` and `lost` are the run's own, by agent, in millionths of an erlang."""
        return _checked_blocking(totals | self._simulated(totals), load, lost)

    def _simulated(self, totals: dict[str, Any]) -> dict[str, Ints]:
        # The draws are dealt into batches, whose spread gives the interval.
        extra = np.zeros((BATCHES, len(self._service_rate)), np.int64)
        cells, calls, skipped = np.zeros((3, len(self._service_rate)), np.int64)
        for draw, (_, weight, kept) in _winners(totals["fastest"]).items():
            agent, channels, leased = kept[:3].astype(np.int64)
            load, delivered = kept[3:]
            cell = shared_cell(channels, leased, load, self._service_rate[agent])
            if (count := brief_count(cell, generator(self._seed, "spot check", draw))) is None:
                skipped[agent] += 1
                continue
            more = (count.lost_erlangs - load * delivered) * totals["all_weights"][draw] / weight
            extra[draw % BATCHES, agent] += to_micro(more / self._draws_a_round)
            cells[agent] += 1
            calls[agent] += count.calls
        return {"extra_lost": extra, "cells": cells, "calls": calls, "skipped": skipped}


@njit(cache=True)
def _race(key: int, places: Ints, weights: Ints) -> tuple[int, float]:
    fastest, least = 0, math.inf
    for cell in range(len(places)):
        time = -math.log(uniform(substream(key, places[cell]))[1]) / weights[cell]
        if time < least:
            fastest, least = cell, time
    return fastest, least


def _winners(fastest: dict[str, Floats]) -> dict[int, tuple[float, int, Floats]]:
    """By draw: the time, the weight and the rows of the fastest of all zones' cells."""
    winners: dict[int, tuple[float, int, Floats]] = {}
    for name, kept in fastest.items():
        draw, time, weight = name.split()
        if float(time) < winners.get(int(draw), (math.inf,))[0]:
            winners[int(draw)] = float(time), int(weight), kept
    return winners


def _checked_blocking(totals: dict[str, Ints], load: Ints, lost: Ints) -> Checked:
    extra, most, shared = totals["extra_lost"], totals["most_lost"], totals["shared_load"]
    margin = np.maximum(
        STUDENT_T * extra.std(axis=0, ddof=1) * np.sqrt(BATCHES),
        _UNSEEN_LOSSES * shared / np.maximum(totals["calls"], 1),
    )
    is_known = (shared == 0) | ((totals["cells"] >= BATCHES) & (totals["skipped"] == 0))
    estimate = lost + extra.sum(axis=0)
    low = np.where(is_known, estimate - margin, 0)
    high = np.where(is_known, estimate + margin, most)
    figures = np.where(is_known, estimate, np.nan), low, high
    return Checked(*(np.clip(each, 0, most) / np.maximum(load, 1) for each in figures))


def warn_of_hidden_misses(
    section: Leasing, shown: dict[str, float], checked: dict[str, float | None]
) -> None:
    targets = {name: m.target_blocking for m in section.members() for name in m.names}
    misses = [
        f"{name} loses {shown[name]:.2%} of its calls by `{section.blocking_method}`, within its "
        f"target of {target:.2%}, but about {checked[name]:.2%} by the paper's rule"
        for name, target in targets.items()
        if shown[name] <= target < (checked[name] or 0)
    ]
    if len(misses) > _MOST_NAMED:
        misses[_MOST_NAMED:] = [f"{len(misses) - _MOST_NAMED:,} more miss their targets too"]
    if misses:
        warn(f"leasing: {'; '.join(misses)}; judge targets by `blocking_checked`")
