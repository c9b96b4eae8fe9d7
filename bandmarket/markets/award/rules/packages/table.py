"""Winner determination for few lots, by a table of the best value of every part of the supply.

Its cost is known beforehand and does not depend on the prices. That makes it the answer to bids
at nearly the same price for each lot, as in a clock's rounds, among which a bound prunes nothing.
"""

import numpy as np
from numba import njit

from bandmarket.common.arrays import Ints


@njit(cache=True)
def tabulate(first_bids: Ints, quantities: Ints, supply: Ints, weight: Ints) -> Ints:
    """The best bids. Those of bidder i run from `first_bids[i]` to `first_bids[i + 1]`."""
    bidders, products = len(first_bids) - 1, len(supply)
    # A part of the supply is numbered with a digit for each product.
    stride = np.ones(products + 1, np.int64)
    package = np.zeros(len(weight), np.int64)
    for product in range(products):
        stride[product + 1] = stride[product] * (supply[product] + 1)
        for bid in range(len(weight)):
            package[bid] += stride[product] * quantities[bid, product]
    best = np.zeros((bidders + 1, stride[products]), np.int64)
    rests = np.zeros(stride[products], np.int64)
    for bidder in range(bidders):
        before, after = best[bidder], best[bidder + 1]
        for part in range(len(before)):
            after[part] = before[part]
        for bid in range(first_bids[bidder], first_bids[bidder + 1]):
            if weight[bid] <= 0:
                continue
            count = 1
            for product in range(products):
                more = count * (supply[product] - quantities[bid, product])
                for place in range(more):
                    rests[count + place] = rests[place] + stride[product]
                count += more
            for rest in rests[:count]:
                part = rest + package[bid]
                after[part] = max(after[part], before[rest] + weight[bid])

    taken, count, part = np.zeros(bidders, np.int64), 0, stride[products] - 1
    for bidder in range(bidders - 1, -1, -1):
        if best[bidder + 1, part] == best[bidder, part]:
            continue
        for bid in range(first_bids[bidder], first_bids[bidder + 1]):
            fits = True
            for product in range(products):
                fits &= quantities[bid, product] <= part % stride[product + 1] // stride[product]
            if fits and best[bidder, part - package[bid]] + weight[bid] == best[bidder + 1, part]:
                taken[count], count, part = bid, count + 1, part - package[bid]
                break
    return taken[:count]
