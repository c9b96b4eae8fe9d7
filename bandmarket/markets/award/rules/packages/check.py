"""What any outcome must satisfy, worked out in Python's own integers with none of the solver."""

from bandmarket.common.arrays import Ints
from bandmarket.markets.award.rules.packages.bids import NO_BID, Outcome, PackageBids


def violations(
    bids: PackageBids, supply: Ints, outcome: Outcome, reserve: Ints | None = None
) -> list[str]:
    """A sentence for each fault. It tests what needs no search, so not every coalition."""
    if not len(outcome.winning_bid) == len(outcome.payments) == bids.bidder_count:
        return ["the outcome does not have one entry for each bidder"]
    floors = [0] * len(supply) if reserve is None else [int(each) for each in reserve]
    unsold, faults, value = [int(each) for each in supply], [], 0
    for bidder, row in enumerate(outcome.winning_bid.tolist()):
        paid = int(outcome.payments[bidder])
        if row == NO_BID:
            if paid:
                faults.append(f"bidder {bidder} wins nothing but pays")
            continue
        if not 0 <= row < len(bids.price) or bids.bidder[row] != bidder:
            faults.append(f"bidder {bidder} wins a bid that it did not make")
            continue
        package = bids.quantities[row].tolist()
        unsold = [left - taken for left, taken in zip(unsold, package, strict=True)]
        value += int(bids.price[row])
        if paid > bids.price[row]:
            faults.append(f"bidder {bidder} pays more than it bid")
        if paid < _cost(package, floors):
            faults.append(f"bidder {bidder} pays less than the reserve price")
    faults += [f"product {each} is oversold" for each, left in enumerate(unsold) if left < 0]
    value += _cost(unsold, floors)
    if value != outcome.certificate.objective:
        faults.append("the stated value is not that of the winning bids")
    if value > outcome.certificate.bound:
        faults.append("the winning bids are worth more than the stated bound")
    if outcome.payments_exact and outcome.certificate.status != "optimal":
        faults.append("the payments are called exact, but the allocation is not proved best")
    return faults


def _cost(package: list[int], prices: list[int]) -> int:
    return sum(count * price for count, price in zip(package, prices, strict=True))
