"""How many users will conflict, known before each is given its place."""

from collections import Counter

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError
from bandmarket.markets.fair_share.settings import FairShare
from bandmarket.readers.conflicts import MOST_CONFLICTS
from bandmarket.scenario.geography import Islands

_USERS_SAMPLED = 500
_MARGIN = 1.25
"""Nearer to the limit than this, the users' true places decide."""


def require_few_conflicts(section: FairShare, islands: Islands) -> None:
    users = sum(user.count for user in section.users)
    if not section.reach_km or users * (users - 1) / 2 <= _MARGIN * MOST_CONFLICTS:
        return
    from scipy.spatial import KDTree

    random = np.random.default_rng(0)
    places = _likely_places(section, islands, random)
    if not len(places):
        return
    sample = random.choice(places, _USERS_SAMPLED)
    near = KDTree(places).query_ball_point(sample, section.reach_km, return_length=True) - 1
    surely_near = near.mean() - 4 * near.std() / _USERS_SAMPLED**0.5
    if len(places) * surely_near / 2 > _MARGIN * MOST_CONFLICTS:
        raise InputError(
            f"fair_share.conflict_distance_km: more than the limit of {MOST_CONFLICTS:,} pairs are "
            f"within {section.reach_km:g}; lower the conflict distance, or check its unit"
        )


def _likely_places(section: FairShare, islands: Islands, random: np.random.Generator) -> Floats:
    """Drawn as the market draws them, but all at once."""
    counts: Counter[tuple[tuple[str, float], ...]] = Counter()
    names: dict[tuple[tuple[str, float], ...], str] = {}
    for user in section.users:
        coverage = tuple((user.islands or {}).items())
        counts[coverage] += user.count
        names.setdefault(coverage, user.name)
    homes = [np.zeros(0, np.int64)]
    for coverage, count in counts.items():
        field = f"fair_share.users.{names[coverage]}.islands"
        own, weights = islands.covered(dict(coverage) or None, field)
        if weights.any():  # or the market refuses them
            homes.append(random.choice(own, count, p=weights / weights.sum()))
    centres = islands.positions_km[np.concatenate(homes)]
    up = np.array([[0.0, 0.0, 1.0]]) if islands.lon_lat is None else _unit(centres)
    headings = random.normal(size=centres.shape)
    headings = _unit(headings - up * (headings * up).sum(axis=1, keepdims=True))
    return centres + section.island_radius_km * random.random((len(centres), 1)) ** 0.5 * headings


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
