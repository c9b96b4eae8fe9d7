"""Equations 28-38 of Asaduzzaman, Abozariba and Patwary as printed, for replication only.

They give every placement of an operator's calls the Poisson weight of the total, so a total is
counted once for each placement. The result does not solve the paper's Markov chain.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, xlogy

from bandmarket.radio.overflow.cell import SharedCell, TooLargeError
from bandmarket.radio.overflow.pools import count_states, in_words, list_states

_MOST_TERMS = 30_000_000


def require_fit(cell: SharedCell) -> None:
    states = count_states(cell.reach[cell.pool_owners], cell.may_enter)
    poisson_terms = int(cell.channels.sum()) * (cell.shared + 1)
    terms = states * (cell.may_enter.size + cell.operators) + poisson_terms
    if terms > _MOST_TERMS:
        raise TooLargeError(
            f"'printed' would sum {in_words(terms)} terms, and its limit is {_MOST_TERMS:,}; "
            "use 'repacked'"
        )


def printed_blocking(cell: SharedCell) -> NDArray[np.float64]:
    require_fit(cell)
    owners = cell.pool_owners
    sizes = cell.reach[owners, None]
    calls = list_states(cell.reach[owners], cell.may_enter).calls
    overflow = calls.sum(axis=0)
    owners_calls = calls[np.arange(len(owners)), owners]
    pool_is_full = calls.sum(axis=1) == sizes

    log_weight = np.where((overflow <= cell.reach[:, None]).all(axis=0), 0.0, -np.inf)
    blocked = np.zeros(overflow.shape)
    for operator in range(cell.operators):
        log_sum, own_full = _sum_own_channels(cell, operator)
        log_weight += log_sum[overflow[operator]]
        if cell.is_pno[operator]:
            no_room = pool_is_full[owners == operator].all(axis=0)
        else:
            # Equation 37 leaves out the calls of other SNOs.
            no_room = (calls[:, operator] + owners_calls == sizes).all(axis=0)
            no_room |= overflow[operator] == cell.reach[operator]
        blocked[operator] = no_room * own_full[overflow[operator]]
    weight = np.exp(log_weight - log_weight.max())
    return np.minimum((blocked * weight).sum(axis=1) / weight.sum(), 1.0)


def _sum_own_channels(cell: SharedCell, operator: int) -> tuple[NDArray, NDArray]:
    """By overflow: the log of the weight summed over own calls, and the share with all busy."""
    overflows = np.arange(cell.shared + 1)
    if cell.load[operator] == 0:
        return np.where(overflows == 0, 0.0, -np.inf), np.zeros(len(overflows))
    totals = overflows[:, None] + np.arange(cell.channels[operator] + 1)
    log_terms = xlogy(totals, cell.load[operator]) - gammaln(totals + 1)
    log_sum = np.logaddexp.reduce(log_terms, axis=1)
    return log_sum, np.exp(log_terms[:, -1] - log_sum)
