"""Payment rules for any auction in which each bidder has at most one bid accepted."""

from collections.abc import Callable

import numpy as np

from bandmarket.common.arrays import Ints
from bandmarket.common.core_prices import Blocked, least_extras
from bandmarket.common.errors import InputError, suggest

METHODS = ("core", "vcg", "pay-as-bid")
MOST_CORE_WINNERS = 500
"""The nearest point takes memory by the square of this, and time by more."""
_ABSENT = 2**62
"""A handicap that no bid makes up for."""

Rerun = Callable[[Ints], Ints]
"""Given a handicap for each bidder, it finds the best allocation when all of a bidder's bids are
lowered by that much. It returns each bidder's accepted bid at its full amount, or 0 where no bid
is accepted or nothing is left of it."""


def payments(method: str, accepted: Ints, rerun: Rerun) -> Ints:
    """What each bidder pays, given the amount of its accepted bid in the best allocation."""
    if method not in METHODS:
        raise InputError(f"unknown payment rule {method!r}: {suggest(method, METHODS)}")
    paid = accepted.copy()
    winners = np.flatnonzero(accepted > 0)
    if method == "pay-as-bid" or not len(winners):
        return paid
    if method == "core" and len(winners) > MOST_CORE_WINNERS:
        raise InputError(
            f"core prices can be found for {MOST_CORE_WINNERS} winners, and there are "
            f"{len(winners):,}; split the auction, or use vcg"
        )
    rivals = _Rivals(accepted, winners, rerun)
    surplus = np.array([rivals.loss_without(place) for place in range(len(winners))], np.int64)
    if method == "core" and len(winners) > 1:
        surplus -= least_extras(surplus, rivals.most_blocked)
    paid[winners] -= surplus
    return paid


class _Rivals:
    """Other allocations. Each one found limits the surplus of the winners that it leaves out."""

    def __init__(self, accepted: Ints, winners: Ints, rerun: Rerun) -> None:
        self._accepted, self._winners, self._rerun = accepted, winners, rerun
        self._found: list[Ints] = []

    def loss_without(self, place: int) -> int:
        handicap = np.zeros(len(self._winners), np.int64)
        handicap[place] = _ABSENT
        allocation = self._search(handicap)
        if len(self._winners) <= MOST_CORE_WINNERS:
            self._found.append(allocation)
        loss = int(self._accepted.sum() - allocation.sum())
        # Only a search that was cut short can put the loss outside these limits.
        return min(max(loss, 0), int(self._accepted[self._winners[place]]))

    def most_blocked(self, surplus: Ints) -> Blocked | None:
        """Allocations that are already known come first, because a search costs far more."""
        if blocked := self._worst(np.array(self._found), surplus):
            return blocked
        self._found.append(self._search(surplus))
        return self._worst(self._found[-1][None], surplus)

    def _search(self, handicap_of_winner: Ints) -> Ints:
        handicap = np.zeros(len(self._accepted), np.int64)
        handicap[self._winners] = handicap_of_winner
        return self._rerun(handicap)

    def _worst(self, allocations: Ints, surplus: Ints) -> Blocked | None:
        offers = allocations[:, self._winners]
        left_out = offers <= surplus
        kept = allocations.sum(axis=1) - (offers * left_out).sum(axis=1)
        losses = np.maximum(self._accepted.sum() - kept, 0)
        excess = left_out @ surplus - losses
        worst = excess.argmax()
        if excess[worst] <= 0:
            return None
        return np.flatnonzero(left_out[worst]).tolist(), int(losses[worst])
