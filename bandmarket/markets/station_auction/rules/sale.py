"""An auction of a run: it may have open bundles, and invalid grants are withheld."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Bools
from bandmarket.markets.station_auction.rules.bound import upper_bound
from bandmarket.markets.station_auction.rules.check import without_faults
from bandmarket.markets.station_auction.rules.clearing import Outcome
from bandmarket.markets.station_auction.rules.model import Auction, Grants
from bandmarket.markets.station_auction.rules.open_bundles import OpenBundles

_TRIALS_WITH_BUNDLES = 2
_FEW_BUNDLES = 12
_SMALL = 200
"""Stations x channels."""

Method = Callable[[Auction], Outcome]


class Sale(NamedTuple):
    auction: Auction
    """With the channels of the open bundles named, so that it can charge for the grants."""
    grants: Grants
    bound: int
    withheld: int
    """How many grants of the method were not valid."""

    @property
    def revenue(self) -> int:
        return self.auction.revenue(self.grants)


def sell(auction: Auction, is_open: Bools, method: Method, one_by_one: bool = False) -> Sale:
    """The best of three trials: with no open bundles, with all, and with those that then won.

    So open bundles never lower revenue. If they are few, `one_by_one` then makes a trial for each,
    in which it joins the winners or leaves them.
    """
    if not is_open.any():
        return _sell_once(auction, method)
    bundles = OpenBundles(auction, is_open)

    def try_with(chosen: Bools) -> Sale:
        sale = _sell_once(bundles.trial(chosen), method)
        grants = bundles.settle(chosen, sale.auction, sale.grants)
        return sale._replace(auction=bundles.named(grants), grants=grants)

    found, chosen = try_with(np.zeros_like(is_open)), bundles.premium > 0
    bound = found.bound + int(bundles.premium[chosen].sum())
    for _ in range(_TRIALS_WITH_BUNDLES):
        if found.revenue == bound or not chosen.any():
            break
        sale = try_with(chosen)
        found = max(found, sale, key=lambda each: each.revenue)
        survivors = chosen & bundles.winners(sale.grants)
        if (survivors == chosen).all():
            break
        chosen = survivors
    if found.revenue < bound:
        bound = min(bound, upper_bound(bundles.relaxed(), found.revenue))
    paying = bundles.premium > 0
    if one_by_one and paying.sum() <= _FEW_BUNDLES:
        for bundle in np.flatnonzero(paying):
            if found.revenue == bound:
                break
            chosen = paying & bundles.winners(found.grants)
            chosen[bundle] ^= True
            found = max(found, try_with(chosen), key=lambda each: each.revenue)
    return found._replace(bound=bound)


def is_small(auction: Auction) -> bool:
    """Whether CP-SAT can be expected to prove the optimum in a moment."""
    return auction.stations * len(auction.band.low) <= _SMALL


def prove(auction: Auction, is_open: Bools, found: Sale, seed: int, work_limit: float) -> Sale:
    """The optimum over every choice of channels, or the best sale and bound within the limit."""
    if found.revenue == found.bound:
        return found
    from bandmarket.markets.station_auction.rules.exact import exact

    bundles = OpenBundles(auction, is_open)
    grants, proved = exact(auction, seed, work_limit, bundles)
    solved = Sale(bundles.named(grants), grants, found.bound, withheld=0)
    found = max(found, solved, key=lambda each: each.revenue)
    return found if proved is None else found._replace(bound=min(found.bound, proved))


def _sell_once(auction: Auction, method: Method) -> Sale:
    outcome = method(auction)
    grants = without_faults(auction, outcome.grants) if outcome.faults else outcome.grants
    withheld = len(outcome.grants.bid) - len(grants.bid)
    return Sale(auction, grants, int(outcome.certificate.bound), withheld)
