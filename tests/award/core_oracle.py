"""The core by its definition, from the value of every coalition, with scipy's linear programs."""

import numpy as np
from scipy.optimize import linprog


def coalitions(bidders):
    """Row c has the members of coalition c, which are its bits."""
    return np.arange(2**bidders)[:, None] >> np.arange(bidders) & 1


def vcg_surplus(worth, bidders):
    return np.array([worth[-1] - worth[len(worth) - 1 - 2**each] for each in range(bidders)])


def assert_best_core_point(surplus, worth, accepted):
    """`surplus` is each bidder's accepted bid less its payment, in micro-units."""
    bidders = len(surplus)
    outside, loss = 1 - coalitions(bidders), worth[-1] - np.array(worth)
    assert (outside @ surplus <= loss).all(), "a coalition blocks"
    assert ((surplus >= 0) & (surplus <= accepted)).all()

    ours, limits, room = surplus / 1e6, loss / 1e6, (bidders + 1) / 1e6
    most = -linprog(-np.ones(bidders), outside, limits).fun
    assert most - room <= ours.sum(), "less revenue would do"
    # A point of a convex set is the nearest to VCG if no other lies further in that direction.
    towards = vcg_surplus(worth, bidders) / 1e6 - ours
    furthest = -linprog(-towards, outside, limits, np.ones((1, bidders)), [most]).fun
    assert furthest <= towards @ ours + 100 * room, "another point is nearer to VCG"
