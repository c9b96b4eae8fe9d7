"""What tables of mean payoffs suggest: mixed equilibria to check, and where imitation leads."""

import warnings
from typing import Any

import numpy as np

from bandmarket.common.arrays import Floats

_MOST_STRATEGIES_MIXED = 7
_TOLERANCE = 1e-9


def symmetric_mixes(payoffs: Floats) -> list[Floats]:
    """Mixes that are a best reply to themselves. `payoffs[i, j]` is for i in a field of j."""
    advantage = _advantage(payoffs)
    found = {
        tuple(mix.round(6)): mix
        for mix, _ in two_seat_mixes(payoffs, payoffs)
        if np.count_nonzero(mix) > 1
        and (advantage @ mix).max() <= mix @ advantage @ mix + _TOLERANCE
    }
    return list(found.values())


def two_seat_mixes(first: Floats, second: Floats) -> list[Floats]:
    """Equilibria with a row of shares for each seat. Each table has its own seat's move first."""
    import nashpy

    if len(first) > _MOST_STRATEGIES_MIXED:
        return []
    game = nashpy.Game(_advantage(first), _advantage(second).T)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ties make a game degenerate; each candidate is checked
        found = [np.array(pair) for pair in game.support_enumeration()]
    return [np.where(shares > _TOLERANCE, shares, 0.0) for shares in found]


def replicator(payoffs: Floats) -> dict[str, Any]:
    """The shares over time, if players start evenly divided and drift to what pays."""
    import nashpy

    advantage, times = _advantage(payoffs), np.linspace(0, 100, 101)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = nashpy.Game(advantage, advantage.T).replicator_dynamics(timepoints=times)
    shares = np.clip(path, 0, None)
    return {
        "time": times.tolist(),
        "shares": (shares / shares.sum(axis=1, keepdims=True)).round(6).tolist(),
    }


def _advantage(payoffs: Floats) -> Floats:
    """Neither equilibria nor the dynamics' paths change if a column is shifted or all is scaled."""
    advantage = payoffs - payoffs.mean(axis=0)
    return advantage / (np.abs(advantage).max() or 1.0)
