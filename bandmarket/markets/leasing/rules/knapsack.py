"""The most profitable purchase within a budget and a cap on units, by branch and bound.

A node gives each offer, and the total number of units, a least and a most. Putting a price on the
budget leaves a problem that sorting solves, and the best such price gives the bound of the linear
relaxation. The work therefore does not grow with the size of the budget or the unit of money.
Floats only steer the search and bound it, with a margin; purchases are compared as integers.
"""

import math
from typing import Any

import numpy as np
from numba import njit

from bandmarket.common.arrays import Floats, Ints
from bandmarket.markets.leasing.rules.ranking import sort_by

# Rows of the table, which has a column per offer and one more for the total number of units.
# As numpy integers they cause no extra compilation of a kernel for each constant passed to it.
_ROWS: list[Any] = list(np.arange(9, dtype=np.int64))
PRICE, PROFIT, STOCK, BOUGHT, _ORDER, _TRIAL, _OVER, _UNDER, _NODES = _ROWS
_ROUNDING = 4e-15
_MOST_PRICE_STEPS = 60
_SHORT_SEARCH = 50
_UNKNOWN = 2**62
_NO_PROFIT: Any = np.int64(0)


@njit(cache=True)
def new_table(most_offers: int) -> Ints:
    """Room for the offers, and for a stack of nodes at two rows each."""
    depth = max(64, min(4096, 2_000_000 // (most_offers + 1)))
    return np.empty((_NODES + 2 * depth, most_offers + 1), np.int64)


@njit(cache=True, error_model="numpy")
def buy_most_profit(
    table: Ints, key: Floats, offers: int, required: int, budget: int, work_limit: int
) -> int:
    """Fill the row `BOUGHT`. Returns the extra profit not ruled out: 0 if the answer is proved."""
    price_step, profit_step = _prepare(table, offers, required, budget)
    budget -= budget % price_step
    # A short search settles most purchases. After it, each pass looks only for profits above an
    # `aim` near the bound, which prunes far more than the best so far would, and lowers the bound.
    best = aim = _NO_PROFIT
    bound, reach = _UNKNOWN, profit_step
    nodes_left = work_limit // max(offers, 1)
    allowed = min(nodes_left, _SHORT_SEARCH)
    while True:
        best, root_bound, nodes = _search(
            table, key, offers, required, budget, profit_step, best, aim, allowed
        )
        bound = min(bound, aim if nodes <= allowed else max(root_bound, aim))
        nodes_left -= nodes
        if bound <= best or nodes_left < 0:
            return max(bound - best, 0)
        reach = max(reach, (bound - best) // 64)
        aim, allowed = max(bound - reach, best), nodes_left
        reach += reach // 2


@njit(cache=True, error_model="numpy")
def _prepare(table: Ints, offers: int, required: int, budget: int) -> tuple[int, int]:
    """Cut each stock to what could be bought. Returns the steps that cost and profit move in."""
    price_step = profit_step = 0
    for offer in range(offers):
        price, profit = table[PRICE, offer], table[PROFIT, offer]
        most = min(table[STOCK, offer], required) if profit > 0 else 0
        if price * most > budget:
            most = budget // price
        if most > 0:
            price_step, profit_step = math.gcd(price_step, price), math.gcd(profit_step, profit)
        table[STOCK, offer], table[BOUGHT, offer], table[_ORDER, offer] = most, 0, offer
    return max(price_step, 1), max(profit_step, 1)


@njit(cache=True)
def _search(
    table: Ints,
    key: Floats,
    offers: int,
    required: int,
    budget: int,
    profit_step: int,
    best: int,
    aim: int,
    allowed: int,
) -> tuple[int, int, int]:
    """Depth first. Returns the best profit, the root's bound, and the nodes split.

    More nodes than `allowed` means that the search is unfinished.
    """
    node = _NODES
    for offer in range(offers):
        table[node, offer], table[node + 1, offer] = 0, table[STOCK, offer]
    table[node, offers], table[node + 1, offers] = 0, required
    nodes = root_bound = 0
    while node >= _NODES:
        bound, share, best = _relax(table, key, offers, node, budget, best, aim, profit_step)
        if bound <= max(best, aim):
            node -= 2
            continue
        root_bound = max(root_bound, bound)
        nodes += 1
        if nodes > allowed or node + 4 > table.shape[0]:
            return best, root_bound, allowed + 1
        _branch(table, offers, node, share)
        node += 2
    return best, root_bound, nodes


@njit(cache=True, error_model="numpy")
def _relax(
    table: Ints,
    key: Floats,
    offers: int,
    node: int,
    budget: int,
    best: int,
    aim: int,
    profit_step: int,
) -> tuple[int, float, int]:
    """The node's bound, and the best profit now known.

    If the bound is higher, the relaxation's optimum lies a `share` of the way from the purchase
    `_UNDER`, which keeps the budget, to `_OVER`, which breaks it.
    """
    over_cost, over_profit = _pick(table, key, offers, node, 1.0, 0.0)
    if over_cost < 0:
        return 0, 0.0, best
    if over_cost <= budget:
        return 0, 0.0, _keep_if_better(table, offers, over_profit, best)
    _copy(table, offers, _TRIAL, _OVER)
    under_cost, under_profit = _pick(table, key, offers, node, 0.0, 1.0)
    if under_cost > budget:
        return 0, 0.0, best
    _copy(table, offers, _TRIAL, _UNDER)
    best = _keep_if_better(table, offers, under_profit, best)

    bound = over_profit
    for _ in range(_MOST_PRICE_STEPS):
        rate = max(over_profit - under_profit, 0) / (over_cost - under_cost)
        cost, profit = _pick(table, key, offers, node, 1.0, rate)
        margin = _ROUNDING * (over_profit + rate * over_cost)
        relaxed = profit + rate * (budget - cost) + margin
        if relaxed < bound:
            bound = int(relaxed) - int(relaxed) % profit_step
        if bound <= max(best, aim):
            return bound, 0.0, best
        if (profit - under_profit) - rate * (cost - under_cost) <= margin:
            _narrow(table, key, offers, node, relaxed + margin - max(best, aim))
            break
        if cost > budget:
            over_cost, over_profit = cost, profit
            _copy(table, offers, _TRIAL, _OVER)
        else:
            under_cost, under_profit = cost, profit
            _copy(table, offers, _TRIAL, _UNDER)
            best = _keep_if_better(table, offers, profit, best)
    share = (budget - under_cost) / (over_cost - under_cost)
    return bound, share, _round_down(table, offers, node, share, budget, best)


@njit(cache=True, error_model="numpy")
def _narrow(table: Ints, key: Floats, offers: int, node: int, slack: float) -> None:
    """Rule out straying so far from `_TRIAL` that the bound would drop by more than `slack`."""
    marginal = 0.0
    for offer in range(offers):
        if table[_TRIAL, offer] > table[node, offer]:
            marginal = max(marginal, key[offer])
        if table[_TRIAL, offer] < table[node + 1, offer]:
            marginal = min(marginal, key[offer])
    for offer in range(offers):
        loss_per_unit = abs(key[offer] - marginal)
        if loss_per_unit * (table[node + 1, offer] - table[node, offer]) > slack:
            stray = int(slack / loss_per_unit)
            table[node, offer] = max(table[node, offer], table[_TRIAL, offer] - stray)
            table[node + 1, offer] = min(table[node + 1, offer], table[_TRIAL, offer] + stray)


@njit(cache=True)
def _pick(
    table: Ints, key: Floats, offers: int, node: int, per_profit: float, per_cost: float
) -> tuple[int, int]:
    """Put the node's best purchase at these weights in `_TRIAL`. Its cost is -1 if it has none."""
    units = undecided = 0
    for rank in range(offers):
        offer = table[_ORDER, rank]
        if table[node, offer] > table[node + 1, offer]:
            return -1, 0
        if table[node, offer] < table[node + 1, offer]:
            table[_ORDER, rank], table[_ORDER, undecided] = table[_ORDER, undecided], offer
            undecided += 1
        key[offer] = per_cost * table[PRICE, offer] - per_profit * table[PROFIT, offer]
        units += table[node, offer]
    least, most = table[node, offers], table[node + 1, offers]
    if units > most:
        return -1, 0
    sort_by(table[_ORDER], undecided, key)
    cost = profit = 0
    for rank in range(offers):
        offer = table[_ORDER, rank]
        wanted = (most if key[offer] < 0 else least) - units
        more = max(min(wanted, table[node + 1, offer] - table[node, offer]), 0)
        units += more
        table[_TRIAL, offer] = bought = table[node, offer] + more
        cost += bought * table[PRICE, offer]
        profit += bought * table[PROFIT, offer]
    table[_TRIAL, offers] = units
    return (cost if units >= least else -1), profit


@njit(cache=True, error_model="numpy")
def _round_down(table: Ints, offers: int, node: int, share: float, budget: int, best: int) -> int:
    """Try the relaxation's optimum rounded down, and topped up with what still fits."""
    room, profit = table[node + 1, offers], 0
    for offer in range(offers):
        table[_TRIAL, offer] = bought = int(_between(table, offer, share))
        room -= bought
        budget -= bought * table[PRICE, offer]
        profit += bought * table[PROFIT, offer]
    if room < 0 or budget < 0:
        return best
    for rank in range(offers):
        offer = table[_ORDER, rank]
        price = table[PRICE, offer]
        more = min(room, table[STOCK, offer] - table[_TRIAL, offer])
        if more * price > budget:
            more = budget // price
        table[_TRIAL, offer] += more
        room -= more
        budget -= more * price
        profit += more * table[PROFIT, offer]
    return _keep_if_better(table, offers, profit, best)


@njit(cache=True)
def _branch(table: Ints, offers: int, node: int, share: float) -> None:
    """Split the node in two, on the total if that is fractional, or else on the dearest offer."""
    column, strongest = 0, -2
    for candidate in range(offers + 1):
        if table[_OVER, candidate] != table[_UNDER, candidate]:
            fraction = _between(table, candidate, share) % 1.0
            claim = table[PRICE, candidate] if candidate < offers else 2**62
            claim = claim if 1e-9 < fraction < 1 - 1e-9 else -1
            if claim > strongest:
                column, strongest = candidate, claim
    value = _between(table, column, share)
    split = min(int(value), max(table[_OVER, column], table[_UNDER, column]) - 1)
    _copy(table, offers, node, node + 2)
    _copy(table, offers, node + 1, node + 3)
    # The side nearer to the relaxation goes on top of the stack.
    fewer, more = (node, node + 2) if value - split > 0.5 else (node + 2, node)
    table[fewer + 1, column] = min(table[fewer + 1, column], split)
    table[more, column] = max(table[more, column], split + 1)
    if column == offers:
        return
    # Some best purchase takes nothing from an offer while one that beats it has stock left.
    for other in range(offers):
        if _beats(table, column, other):
            table[fewer + 1, other] = 0
        elif _beats(table, other, column):
            table[more, other] = table[STOCK, other]


@njit(cache=True)
def _beats(table: Ints, one: int, other: int) -> bool:
    saving = table[PRICE, other] - table[PRICE, one]
    gain = table[PROFIT, one] - table[PROFIT, other]
    return saving >= 0 and gain >= 0 and (saving > 0 or gain > 0 or one < other)


@njit(cache=True)
def _between(table: Ints, column: int, share: float) -> float:
    return table[_UNDER, column] + share * (table[_OVER, column] - table[_UNDER, column])


@njit(cache=True)
def _keep_if_better(table: Ints, offers: int, profit: int, best: int) -> int:
    if profit > best:
        _copy(table, offers, _TRIAL, BOUGHT)
    return max(profit, best)


@njit(cache=True)
def _copy(table: Ints, offers: int, source: int, target: int) -> None:
    for column in range(offers + 1):
        table[target, column] = table[source, column]
