"""Heavy independent sets: exactly on a diagram, or by annealing with a bound from cliques."""

import math

import numpy as np
from numba import njit

from bandmarket.common.arrays import Bools, Floats, Ints
from bandmarket.common.draws import uniform
from bandmarket.markets.fair_share.rules import diagram

evaluate_diagram = njit(cache=True)(diagram.evaluate_diagram)


@njit(cache=True)
def _flip(
    user: int, first: Ints, rivals: Ints, weights: Floats, members: Bools, displaced: Floats
) -> None:
    members[user] = not members[user]
    change = weights[user] if members[user] else -weights[user]
    for link in range(first[user], first[user + 1]):
        displaced[rivals[link]] += change


@njit(cache=True)
def anneal_set(
    first: Ints, rivals: Ints, weights: Floats, heat: float, sweeps: int, key: int, members: Bools
) -> None:
    """Grow a heavy independent set in `members`: a user enters by evicting its rivals."""
    displaced = np.zeros(len(weights))
    state = np.uint64(key)
    for sweep in range(sweeps):
        temperature = heat * max(0.0, 1.0 - (sweep + 3.0) / sweeps)
        for user in range(len(weights)):
            loss = displaced[user] - weights[user]
            if members[user] or weights[user] <= 0 or loss > 8 * temperature:
                continue
            state, draw = uniform(state)
            # An even swap is taken half the time. Always taken, swaps would only drift one way.
            if loss >= temperature * math.log(1 / draw - 1):
                continue
            for link in range(first[user], first[user + 1]):
                if members[rivals[link]]:
                    _flip(rivals[link], first, rivals, weights, members, displaced)
            _flip(user, first, rivals, weights, members, displaced)


@njit(cache=True)
def clique_cover_bound(first: Ints, rivals: Ints, uncovered: Floats) -> float:
    """The cost of cliques that cover each user's weight. An independent set meets each once."""
    total = 0.0
    clique = np.zeros(len(uncovered), np.int64)
    rivals_inside = np.zeros(len(uncovered), np.int64)
    for user in range(len(uncovered)):
        while uncovered[user] > 0:
            clique[0], size, price = user, 1, uncovered[user]
            for link in range(first[user], first[user + 1]):
                rivals_inside[rivals[link]] = 1
            for link in range(first[user], first[user + 1]):
                rival = rivals[link]
                if uncovered[rival] > 0 and rivals_inside[rival] == size:
                    clique[size] = rival
                    size += 1
                    price = min(price, uncovered[rival])
                    for onward in range(first[rival], first[rival + 1]):
                        rivals_inside[rivals[onward]] += 1
            for place in range(size):
                uncovered[clique[place]] -= price
            total += price
    return total
