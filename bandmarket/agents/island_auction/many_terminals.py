"""The terminals of many islands at once, in tables with a column for each island.

Loops along a row use vector instructions, and have no branch to mispredict. The results are those
of `terminals.py` to the last bit. What a terminal is worth is worked out as there. The room that it
takes is approximated, since it only decides comparisons; an island on which one of these is too
close to call is done again exactly.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from bandmarket.agents.island_auction.column_ranks import MOST_ROWS, rank_columns
from bandmarket.agents.island_auction.terminals import draw_terminals, fill_bands
from bandmarket.common.arrays import Array, Bools, Floats, Ints
from bandmarket.common.draws import poisson, skipped, substream, uniform
from bandmarket.common.vector_maths import near_exp, near_log
from bandmarket.radio.lean_kernels import subroutine

_FEWEST_COLUMNS, _MOST_COLUMNS = 12, 64
_TOO_CLOSE = 1e-9
_FITS_NO_BAND = 2.0


class _Block(NamedTuple):
    """Islands with about as many terminals each. The tables have a row more than any has."""

    states: Array
    counts: Ints
    is_unsure: Bools
    use: Floats
    worth: Floats
    area: Floats
    spare: Floats
    rate: Floats
    order: Ints
    members: Ints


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
    places, first = _by_rising_count(terminals, min(most, MOST_ROWS)), 0
    room, order = np.empty((3, most)), np.empty(most, np.int32)
    while first < len(places):
        own = places[first : _end_of_block(places, terminals, first)]
        is_unsure = np.full(len(own), len(own) < _FEWEST_COLUMNS)
        if not is_unsure[0]:
            block = _new_block(own, states, terminals, is_unsure)
            _sense_block(block, model, classes)
            _copy_out(block, own, values, served)
        for column, place in enumerate(own):
            if is_unsure[column]:
                count = terminals[place]
                use, worth, priority = room[0, :count], room[1, :count], room[2, :count]
                draw_terminals(states[place], model, classes, use, worth)
                fill_bands(use, worth, priority, order[:count], values[place], served[place])
        first += len(own)


@njit(cache=True)
def _by_rising_count(counts: Ints, most: int) -> Ints:
    """Those with `most` or more come last, in any order."""
    starts, places = np.zeros(most + 2, np.int64), np.empty(len(counts), np.int64)
    for count in counts:
        starts[min(count, most) + 1] += 1
    for count in range(most):
        starts[count + 1] += starts[count]
    for place, count in enumerate(counts):
        places[starts[min(count, most)]] = place
        starts[min(count, most)] += 1
    return places


@subroutine
def _end_of_block(places: Ints, counts: Ints, first: int) -> int:
    end, last = first + 1, min(first + _MOST_COLUMNS, len(places))
    too_many = min(2 * counts[places[first]] + 16, MOST_ROWS)
    while end < last and counts[places[end]] < too_many:
        end += 1
    return end


@njit(cache=True)
def _new_block(places: Ints, states: Array, counts: Ints, is_unsure: Bools) -> _Block:
    rows, columns = counts[places[-1]] + 1, len(places)
    own_states, own_counts = np.empty(columns, np.uint64), np.empty(columns, np.int64)
    for column, place in enumerate(places):
        own_states[column], own_counts[column] = states[place], counts[place]
    floats, ints = np.empty((5, rows, columns)), np.zeros((2, rows, columns), np.int64)
    tables = floats[0], floats[1], floats[2], floats[3], floats[4], ints[0], ints[1]
    return _Block(own_states, own_counts, is_unsure, *tables)


@subroutine
def _sense_block(block: _Block, model: Floats, classes: Floats) -> None:
    """Leaves the bands' values in `spare`, their terminals in `members`, and their `order`."""
    _find_points(block)
    for row in range(len(block.use) - 1):
        _draw(block, row, classes)
        _work_out(block, row, model)
    rank_columns(block.spare[:-1], block.order[:-1], block.is_unsure)
    _admit(block)
    rank_columns(block.spare, block.order, block.is_unsure)


@subroutine
def _point(state: np.uint64, attempt: int) -> tuple[float, float]:
    state, across = uniform(skipped(state, 2 * attempt))
    return 2.0 * across - 1.0, 2.0 * uniform(state)[1] - 1.0


@subroutine
def _find_points(block: _Block) -> None:
    """Fill `order` with the attempt that gives each terminal a point in the unit disc.

    Its last row gets the number of attempts in all, after which a stream's other draws follow.
    """
    states, counts, attempts = block.states, block.counts, block.order
    kept, is_kept = block.members[0], block.members[-1]
    attempt, missing = 0, len(attempts) - 1
    while missing:
        missing = 0
        for column in range(len(states)):
            across, up = _point(states[column], attempt)
            is_kept[column] = (across**2 + up**2 < 1.0) & (kept[column] < counts[column])
            missing |= counts[column] - kept[column] - is_kept[column]
        for column in range(len(states)):
            attempts[np.uint64(kept[column]), column] = attempt
            kept[column] += is_kept[column]
        attempt += 1
    for column, count in enumerate(counts):
        attempts[-1, column] = attempts[count - 1, column] + 1


@subroutine
def _draw(block: _Block, row: int, classes: Floats) -> None:
    """A row's points go in `use` and `worth`; then come their `area` and their `rate`."""
    states, counts, attempts, in_all = block.states, block.counts, block.order[row], block.order[-1]
    x, y, area = block.use[row], block.worth[row], block.area[row]
    pick, rate, lowest = block.spare[row], block.rate[row], classes[0, 0]
    for at in range(len(states)):
        across, up = _point(states[at], attempts[at])
        x[at], y[at] = (across, up) if row < counts[at] else (0.5, 0.5)
    for at in range(len(states)):
        state = skipped(states[at], 2 * in_all[at] + row)
        area[at], pick[at] = uniform(state)[1], uniform(skipped(state, counts[at]))[1]
    for at in range(len(states)):
        rate[at] = lowest
    for kind in range(1, classes.shape[1]):
        boundary, above = classes[1, kind - 1], classes[0, kind]
        for at in range(len(states)):
            rate[at] = above if pick[at] > boundary else rate[at]


@subroutine
def _work_out(block: _Block, row: int, model: Floats) -> None:
    """From what `_draw` left, to use, worth, and priority in `spare`."""
    use, worth, area = block.use[row], block.worth[row], block.area[row]
    spare, rate, counts = block.spare[row], block.rate[row], block.counts
    capacity, exponent, shadowing, mean, spread = model[0], model[1], model[2], model[3], model[4]
    # The library's functions have loops of their own, since a call keeps a loop scalar.
    for at in range(len(use)):
        spare[at] = math.log(use[at] ** 2 + worth[at] ** 2)
    for at in range(len(use)):
        stretch = math.sqrt(-2.0 * spare[at] / (use[at] ** 2 + worth[at] ** 2))
        use[at], worth[at] = use[at] * stretch, mean + spread * (worth[at] * stretch)
    for at in range(len(use)):
        loss = near_exp(0.5 * exponent * near_log(area[at]) + shadowing * use[at])
        use[at] = rate[at] / capacity * loss
    for at in range(len(use)):
        worth[at] = rate[at] * math.exp(worth[at])
    for at in range(len(use)):
        priority, is_there = worth[at] / use[at], row < counts[at]
        use[at], spare[at] = (use[at], priority) if is_there else (_FITS_NO_BAND, 0.0)


@subroutine
def _admit(block: _Block) -> None:
    """Fill bands in `order`. A band goes in the row of the terminal that it had no room for."""
    use, worth, is_unsure = block.area[-1], block.worth[-1], block.is_unsure
    room, value, members = block.use[-1], block.spare[-1], block.members[-1]
    for at in range(len(room)):
        room[at], value[at], members[at] = 1.0, 0.0, 0
    for row in range(len(block.use) - 1):
        order, full_value, full_members = block.order[row], block.spare[row], block.members[row]
        for at in range(len(room)):
            terminal = np.uint64(order[at])
            use[at], worth[at] = block.use[terminal, at], block.worth[terminal, at]
        for at in range(len(room)):
            is_unsure[at] |= min(abs(use[at] - 1.0), abs(use[at] - room[at])) < _TOO_CLOSE
        for at in range(len(room)):
            is_full = (use[at] <= 1.0) & (use[at] > room[at])
            full_value[at], full_members[at] = value[at] * is_full, members[at] * is_full
        for at in range(len(room)):
            fits, is_new = use[at] <= 1.0, full_members[at] > 0
            left, so_far, count = (1.0, 0.0, 0) if is_new else (room[at], value[at], members[at])
            room[at], value[at] = left - use[at] * fits, so_far + worth[at] * fits
            members[at] = count + fits


@subroutine
def _copy_out(block: _Block, places: Ints, values: Floats, served: Ints) -> None:
    for column, place in enumerate(places):
        for band in range(min(values.shape[1], len(block.order))):
            found = block.order[band, column], column
            if block.is_unsure[column] or not block.spare[found]:
                break
            values[place, band], served[place, band] = block.spare[found], block.members[found]
