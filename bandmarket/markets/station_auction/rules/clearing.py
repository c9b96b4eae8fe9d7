"""One auction by one method, checked and bounded."""

from dataclasses import dataclass

from bandmarket.common.errors import RunError
from bandmarket.common.solver import Certificate
from bandmarket.markets.station_auction.rules import paper
from bandmarket.markets.station_auction.rules.best import best
from bandmarket.markets.station_auction.rules.bound import upper_bound
from bandmarket.markets.station_auction.rules.check import Fault, faults
from bandmarket.markets.station_auction.rules.model import NO_GRANTS, Auction, Grants
from bandmarket.radio.interference import Sinr


@dataclass(frozen=True)
class Outcome:
    grants: Grants
    certificate: Certificate
    """The revenue and its bound, in micro-units."""
    faults: tuple[Fault, ...] = ()
    """Only the paper's methods for SINR can have any."""
    distance: float | None = None
    """The reuse distance that `ga` or `gacp` kept to."""


def clear(
    auction: Auction, method: str, seed: int, work_limit: float, jointly: bool = True
) -> Outcome:
    """`gaht` and `gacp` need the SINR model, with α above 2."""
    if not auction.bids.prices.any() and not auction.bids.bundle_price.any():
        return Outcome(NO_GRANTS, Certificate(0, 0))
    distance = bound = None
    if method == "best":
        grants, bound = best(auction, seed, work_limit, jointly)
    elif method == "exact":
        grants, bound = _exact(auction, seed, work_limit, jointly)
    else:
        grants, distance = _by_paper(auction, method, seed)

    broken = tuple(faults(auction, grants))
    if broken and (method in ("best", "exact") or not isinstance(auction.interference, Sinr)):
        raise RunError(f"a grant of the method {method!r} {broken[0].rule}; please report this")
    revenue = auction.revenue(grants)
    bound = upper_bound(auction, revenue) if bound is None else bound
    return Outcome(grants, Certificate(revenue, bound), broken, distance)


def _exact(auction: Auction, seed: int, work_limit: float, jointly: bool) -> tuple[Grants, int]:
    from bandmarket.markets.station_auction.rules.exact import exact

    grants, proved = exact(auction, seed, work_limit)
    if proved == auction.revenue(grants):
        return grants, proved
    searched, bound = best(auction, seed, work_limit, jointly)
    return max(grants, searched, key=auction.revenue), min(bound, proved or bound)


def _by_paper(auction: Auction, method: str, seed: int) -> tuple[Grants, float | None]:
    model = auction.interference
    if not isinstance(model, Sinr):
        return paper.ga(auction, model.conflict_distance, seed), model.conflict_distance
    if method == "gaht":
        return paper.gaht(auction, model, seed), None
    if method == "gacp":
        return paper.gacp(auction, model, seed), model.mu_prime * model.radius
    distance, grants = paper.smallest_valid_distance(auction, model, seed)
    return grants, distance
