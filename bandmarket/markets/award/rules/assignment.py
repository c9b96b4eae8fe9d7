"""The assignment stage: which of a product's like lots each of its winners gets.

Each winner gets adjacent lots, and the unsold lots stay together, so a band plan is an order of
those blocks. Where a block starts depends only on which blocks lie below it. The best plan is
therefore found exactly, by working up through the sets of blocks that may lie at the bottom.
"""

from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.core_prices.payments import payments
from bandmarket.common.errors import InputError
from bandmarket.common.money import LARGEST_TOTAL, MICRO

MOST_WINNERS = 18
"""Of one product. Each one more doubles the work."""

Unsold = Literal["anywhere", "bottom", "top"]
"""Where in the band the unsold lots may lie."""


class Assignment(NamedTuple):
    """By bidder. The plan is always the best one, and the payments are exact."""

    first_lot: Ints
    """The lowest of its lots, counted from 0, or -1 if it won none."""
    payments: Ints
    """In micro-units, on top of the price of the lots."""
    value: int
    """The sum of the accepted bids."""


def options(won: Ints, lots: int, unsold: Unsold = "anywhere") -> Bools:
    """By bidder and lot: whether there is a plan in which the bidder's block starts there."""
    owners, sizes, lowest = _blocks(won, lots, unsold)
    possible = np.zeros((len(won), lots), np.bool_)
    for block, owner in enumerate(owners):
        starts = {lowest}
        for size in np.delete(sizes, block).tolist():
            starts |= {start + size for start in starts}
        possible[owner, list(starts)] = True
    return possible


def assign(
    won: Ints,
    lots: int,
    bids: Ints,
    method: str = "core",
    key: int = 0,
    unsold: Unsold = "anywhere",
) -> Assignment:
    """Place the `won[i]` lots of each bidder i in a band of `lots`.

    `bids[i, s]` is what i offers, in micro-units, for its block to start at lot s. Every winner is
    placed whatever it bids, so its rivals' case against it is the best plan with its bids at zero.
    Of equally good plans, each is as likely to be drawn by `key`.
    """
    owners, sizes, lowest = _blocks(won, lots, unsold)
    _require_sound(bids, (len(won), lots))
    offers = np.zeros((len(sizes), lots), np.int64)
    offers[: len(owners)] = bids[owners]
    plans, blocks = _Plans(sizes, lowest, lots), np.arange(len(sizes))

    def rerun(handicap: Ints) -> Ints:
        lowered = np.maximum(offers - handicap[:, None], 0)
        starts = plans.any_best(lowered)
        return np.where(lowered[blocks, starts] > 0, offers[blocks, starts], 0)

    starts = plans.drawn_best(offers, np.random.default_rng(int(key) % 2**64))
    accepted = offers[blocks, starts]
    first_lot, paid = np.full(len(won), -1, np.int64), np.zeros(len(won), np.int64)
    first_lot[owners] = starts[: len(owners)]
    paid[owners] = payments(method, accepted, rerun)[: len(owners)]
    return Assignment(first_lot, paid, int(accepted.sum()))


def _blocks(won: Ints, lots: int, unsold: Unsold) -> tuple[Ints, Ints, int]:
    """The winners; the sizes of the blocks to order, theirs first; where the lowest one starts."""
    owners, spare = np.flatnonzero(won), lots - int(won.sum())
    if spare < 0 or (won < 0).any():
        raise InputError(f"winnings of {won.tolist()} lots do not fit in a band of {lots}")
    if len(owners) > MOST_WINNERS:
        raise InputError(
            f"the assignment stage can place {MOST_WINNERS} winners of a product, not "
            f"{len(owners)}; sell the band as two products"
        )
    sizes = won[owners].tolist() + ([spare] if spare and unsold == "anywhere" else [])
    return owners, np.array(sizes, np.int64), spare if unsold == "bottom" else 0


def _require_sound(bids: Ints, shape: tuple[int, int]) -> None:
    if bids.shape != shape:
        raise InputError(f"bids for positions have the shape {bids.shape}, but need {shape}")
    if not np.can_cast(bids.dtype, np.int64) or (bids < 0).any():
        raise InputError("bids for positions must be whole micro-units, none of them negative")
    if bids.max(axis=1, initial=0).sum(dtype=float) >= LARGEST_TOTAL * MICRO:
        raise InputError(
            f"bids for positions add up to more than {LARGEST_TOTAL:.3g}; use a larger unit"
        )


class _Layer(NamedTuple):
    """All sets of so many blocks, as bits. Each column has a set's choices of its top block."""

    sets: Ints
    top: Ints
    below: Ints


@lru_cache(maxsize=MOST_WINNERS + 2)
def _layers(blocks: int) -> list[_Layer]:
    members = np.arange(2**blocks)[:, None] >> np.arange(blocks) & 1
    counts, layers = members.sum(axis=1), []
    for count in range(1, blocks + 1):
        sets = np.flatnonzero(counts == count)
        top = np.nonzero(members[sets])[1].reshape(-1, count).T.copy()
        layers.append(_Layer(sets, top, sets ^ 1 << top))
    return layers


class _Plans:
    """Both searches take offers by block and first lot, and give each block's first lot."""

    def __init__(self, sizes: Ints, lowest: int, lots: int) -> None:
        self._blocks = len(sizes)
        self._end = np.array([lowest])
        for size in sizes:
            self._end = np.concatenate([self._end, self._end + size])
        self._layers = _layers(self._blocks)
        self._offer_of = [layer.top * lots + self._end[layer.below] for layer in self._layers]

    def any_best(self, offers: Ints) -> Ints:
        best = self._best_by_set(offers)
        starts, rest = np.zeros(self._blocks, np.int64), len(best) - 1
        while rest:
            top = self._best_tops(offers, best, rest)[0]
            rest ^= 1 << top
            starts[top] = self._end[rest]
        return starts

    def drawn_best(self, offers: Ints, draw: np.random.Generator) -> Ints:
        best = self._best_by_set(offers)
        plans = np.ones(len(best), np.int64)
        for layer, offer_of in zip(self._layers, self._offer_of, strict=True):
            is_best = best[layer.below] + offers.take(offer_of) == best[layer.sets]
            plans[layer.sets] = (plans[layer.below] * is_best).sum(axis=0)
        starts, rest = np.zeros(self._blocks, np.int64), len(best) - 1
        while rest:
            tops = self._best_tops(offers, best, rest)
            shares = np.cumsum([plans[rest ^ 1 << top] for top in tops])
            top = tops[shares.searchsorted(draw.integers(shares[-1]), "right")]
            rest ^= 1 << top
            starts[top] = self._end[rest]
        return starts

    def _best_by_set(self, offers: Ints) -> Ints:
        best = np.zeros(len(self._end), np.int64)
        for layer, offer_of in zip(self._layers, self._offer_of, strict=True):
            best[layer.sets] = (best.take(layer.below) + offers.take(offer_of)).max(axis=0)
        return best

    def _best_tops(self, offers: Ints, best: Ints, blocks: int) -> list[int]:
        return [
            top
            for top in range(self._blocks)
            if (below := blocks & ~(1 << top)) != blocks
            and best[below] + offers[top, self._end[below]] == best[blocks]
        ]
