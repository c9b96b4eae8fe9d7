"""Local search for a colouring: a user short of channels takes one, and evicts its rivals from it.

No one rule for choosing the move suits every graph, so there are three.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.draws import uniform

WEIGHTING = 0
"""A drawn user takes the channel whose holders have been evicted least often."""
TABU = 1
"""The move that evicts fewest, but not back to a channel just lost, as in PartialCol."""
ANNEALING = 2
"""A drawn move, which is ever less likely to be made if it evicts more than one."""

_STEPS_PER_DRAW = 4
_TENURE_PER_SHORT_USER = 0.6
_TENURE_SPREAD = 10
_NEVER = 2**62


class Demands(NamedTuple):
    first: Ints
    """Where each user's entries in `rivals` begin."""
    rivals: Ints
    available: Bools
    """A row of users for each channel."""
    needed: Ints
    """How many channels each user is to have."""


class _Search(NamedTuple):
    stake: Ints
    """By channel and user: what it costs to evict the user, or 0 if it does not hold that one."""
    cost: Ints
    """By channel and user: the stakes of the user's rivals."""
    barred_until: Ints
    """By channel and user: the first move at which the user may take it."""
    short: Ints
    """Its first entries are users, each once for every channel that it lacks."""


@njit(cache=True)
def _set_stake(demands: Demands, search: _Search, channel: int, user: int, stake: int) -> int:
    """Returns the steps taken."""
    change, cost = stake - search.stake[channel, user], search.cost[channel]
    search.stake[channel, user] = stake
    for link in range(demands.first[user], demands.first[user + 1]):
        cost[demands.rivals[link]] += change
    return demands.first[user + 1] - demands.first[user]


@njit(cache=True)
def _cheapest(
    search: _Search, places: range, move: int, state: np.uint64
) -> tuple[np.uint64, int, int]:
    """One of `places` in `short`, and a channel for that user, or -1. A draw decides ties."""
    least, ties, best_place, best_channel = _NEVER, 0, 0, -1
    for channel in range(len(search.cost)):
        costs, barred_until = search.cost[channel], search.barred_until[channel]
        for place in places:
            user = search.short[place]
            if costs[user] <= least and barred_until[user] <= move:
                ties = ties + 1 if costs[user] == least else 1
                least = costs[user]
                state, draw = uniform(state)
                if draw * ties < 1:
                    best_place, best_channel = place, channel
    return state, best_place, best_channel


@njit(cache=True)
def colour(
    demands: Demands, rule: int, heat: float, most_steps: int, tolerated: int, key: int, best: Bools
) -> int:
    """Fill `best` with the allocation that leaves the fewest needs unmet. Returns the steps taken.

    It stops early if no more than `tolerated` are unmet. `heat` is the chance, at the start of
    annealing, of a move that evicts two.
    """
    channels, users = best.shape
    short = np.repeat(np.arange(users), demands.needed)
    stake = np.zeros((channels, users), np.int64)
    barred_until = np.where(demands.available, 0, _NEVER)
    search = _Search(stake, np.zeros_like(stake), barred_until, short)
    weight = np.ones(users, np.int64)
    # Only users who have moved since the last record are copied into the next.
    moved, has_moved, moved_count = np.empty(users, np.int64), np.zeros(users, np.bool_), 0
    state, steps, move = np.uint64(key), 0, 0
    unmet = fewest = len(short)
    while unmet > tolerated and steps < most_steps:
        move += 1
        state, draw = uniform(state)
        place = int(draw * unmet)
        if rule == ANNEALING:
            state, draw = uniform(state)
            channel, chance = int(draw * channels), draw * channels % 1
            steps += 2 * _STEPS_PER_DRAW
            loss = search.cost[channel, short[place]] - 1
            if barred_until[channel, short[place]] > move or loss > 3:
                continue
            if loss > 0 and chance > (heat * (1 - steps / most_steps)) ** loss:
                continue
        else:
            places = range(unmet) if rule == TABU else range(place, place + 1)
            state, place, channel = _cheapest(search, places, move, state)
            steps += len(places) * channels + 8 * _STEPS_PER_DRAW
            if channel < 0:
                continue

        user = short[place]
        unmet -= 1
        short[place], evicted_from = short[unmet], unmet
        for link in range(demands.first[user], demands.first[user + 1]):
            rival = demands.rivals[link]
            if stake[channel, rival]:
                steps += _set_stake(demands, search, channel, rival, 0)
                short[unmet] = rival
                unmet += 1
                weight[rival] += rule == WEIGHTING
                state, draw = uniform(state)
                tenure = int(_TENURE_PER_SHORT_USER * unmet + _TENURE_SPREAD * draw)
                barred_until[channel, rival] = move + 1 + (tenure if rule == TABU else 0)
        steps += 2 * _set_stake(demands, search, channel, user, weight[user])
        barred_until[channel, user] = _NEVER

        for place in range(evicted_from, unmet + 1):
            mover = short[place] if place < unmet else user
            if not has_moved[mover]:
                has_moved[mover], moved[moved_count] = True, mover
                moved_count += 1
        if unmet < fewest:
            for mover in moved[:moved_count]:
                has_moved[mover] = False
                for channel in range(channels):
                    best[channel, mover] = stake[channel, mover] > 0
            fewest, moved_count = unmet, 0
    return steps
