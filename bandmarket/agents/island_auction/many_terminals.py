"""The terminals of many islands, drawn in loops long enough for vector instructions.

The results are those of `terminals.py` to the last bit. What a terminal is worth is worked out as
there. The room that it takes is approximated, since it only decides comparisons; an island on which
one of these is too close to call is done again exactly.
"""

import math

import numpy as np
from numba import njit

from bandmarket.agents.island_auction.terminals import admit, draw_terminals, fill_bands, rank
from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.draws import fill_uniform, poisson, skipped, substream
from bandmarket.common.vector_maths import near_exp, near_log

_BLOCK = 512
"""Terminals at a time, whose arrays fit in the processor's first cache."""
_TOO_CLOSE = 1e-9


@njit(cache=True, error_model="numpy")
def sense_cdma(
    key: int, round_number: int, islands: Ints, means: Floats, model: Floats, classes: Floats,
    terminals: Ints, values: Floats, served: Ints,
) -> None:  # fmt: skip
    """Fill in, for each island, its terminals, and each further band's value and admissions."""
    states, most = np.empty(len(islands), np.uint64), 0
    for place in range(len(islands)):
        stream = substream(substream(key, round_number), np.int64(islands[place]))
        states[place], terminals[place] = poisson(stream, means[place])
        most = max(most, terminals[place])
    room, order = np.empty((5, _BLOCK + most)), np.empty(most, np.int32)
    use, worth, area, spare, rate = room[0], room[1], room[2], room[3], room[4]
    first, uniforms = 0, np.empty(_BLOCK)
    while first < len(islands):
        last, end = first, 0
        while last < len(islands) and end < _BLOCK:
            own = slice(end, end + terminals[last])
            _draw(states[last], uniforms, use[own], worth[own], area[own], spare[own])
            last, end = last + 1, own.stop
        _work_out(model, classes, use[:end], worth[:end], area[:end], spare[:end], rate[:end])
        end = 0
        for place in range(first, last):
            own, ranked = slice(end, end + terminals[place]), order[: terminals[place]]
            rank(spare[own], ranked)
            closest = admit(use[own], worth[own], ranked, values[place], served[place])
            if closest < _TOO_CLOSE or _is_nearly_tied(spare[own], ranked):
                for band in range(values.shape[1]):
                    values[place, band], served[place, band] = 0, 0
                draw_terminals(states[place], model, classes, use[own], worth[own])
                fill_bands(use[own], worth[own], spare[own], ranked, values[place], served[place])
            end = own.stop
        first = last


@njit(cache=True, error_model="numpy")
def _draw(
    state: np.uint64, uniforms: Floats, x: Floats, y: Floats, area: Floats, pick: Floats
) -> None:
    """For each terminal: a point in the unit disc, and uniform draws for its place and class."""
    kept = 0
    while kept < len(x):
        # Enough, as a rule, since four points in five are kept; and a whole number of vectors.
        batch = uniforms[: min(3 * (len(x) - kept) // 32 * 32 + 32, len(uniforms))]
        fill_uniform(state, batch)
        used = 0
        while kept < len(x) and used < len(batch):
            across, up = 2.0 * batch[used] - 1.0, 2.0 * batch[used + 1] - 1.0
            x[kept], y[kept] = across, up
            kept += across**2 + up**2 < 1.0
            used += 2
        state = skipped(state, used)
    fill_uniform(state, area)
    fill_uniform(skipped(state, len(area)), pick)


@njit(cache=True, error_model="numpy")
def _work_out(
    model: Floats, classes: Floats, use: Floats, worth: Floats, area: Floats, spare: Floats,
    rate: Floats,
) -> None:  # fmt: skip
    """From what `_draw` left in the first four arrays, to use, worth, and priority in `spare`."""
    count, capacity, exponent, shadowing = len(use), model[0], model[1], model[2]
    mean, spread, lowest = model[3], model[4], classes[0, 0]
    for at in range(count):
        rate[at] = lowest
    for kind in range(1, classes.shape[1]):
        boundary, above = classes[1, kind - 1], classes[0, kind]
        for at in range(count):
            rate[at] = above if spare[at] > boundary else rate[at]
    # The library's functions have loops of their own, since a call keeps a loop scalar.
    for at in range(count):
        spare[at] = math.log(use[at] ** 2 + worth[at] ** 2)
    for at in range(count):
        stretch = math.sqrt(-2.0 * spare[at] / (use[at] ** 2 + worth[at] ** 2))
        use[at], worth[at] = use[at] * stretch, mean + spread * (worth[at] * stretch)
    for at in range(count):
        loss = near_exp(0.5 * exponent * near_log(area[at]) + shadowing * use[at])
        use[at] = rate[at] / capacity * loss
    for at in range(count):
        worth[at] = rate[at] * math.exp(worth[at])
    for at in range(count):
        spare[at] = worth[at] / use[at]


@njit(cache=True)
def _is_nearly_tied(priority: Floats, order: Ints) -> bool:
    is_tied = False
    for later in range(1, len(order)):
        is_tied |= priority[order[later]] > priority[order[later - 1]] * (1 - _TOO_CLOSE)
    return is_tied
