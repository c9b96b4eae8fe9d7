"""What a table of payoffs between strategies says about which of them would last."""

import warnings
from typing import Any

import numpy as np

from bandmarket.common.arrays import Floats

_MOST_STRATEGIES_MIXED = 7
_TOLERANCE = 1e-9


def analyse(payoffs: Floats) -> dict[str, Any]:
    """`payoffs[i, j]` is what strategy i earns when everyone else plays j."""
    import nashpy

    # Neither equilibria nor the dynamics' paths change when a column is shifted or all is scaled.
    advantage = payoffs - payoffs.mean(axis=0)
    advantage /= np.abs(advantage).max() or 1.0
    game = nashpy.Game(advantage, advantage.T)
    candidates = list(np.eye(len(payoffs)))
    times = np.linspace(0, 100, 101)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ties make a game degenerate; each candidate is checked
        if len(payoffs) <= _MOST_STRATEGIES_MIXED:
            candidates += [own for own, _ in game.support_enumeration()]
        shares = np.clip(game.replicator_dynamics(timepoints=times), 0, None)
    stable = (mix.round(6) + 0.0 for mix in candidates if _is_best_reply(advantage, mix))
    return {
        "equilibria": [list(mix) for mix in dict.fromkeys(tuple(mix.tolist()) for mix in stable)],
        "replicator": {
            "time": times.tolist(),
            "shares": (shares / shares.sum(axis=1, keepdims=True)).round(6).tolist(),
        },
    }


def _is_best_reply(payoffs: Floats, mix: Floats) -> bool:
    against_mix = payoffs @ mix
    return bool(against_mix.max() <= mix @ against_mix + _TOLERANCE)
