"""The best allocation by trying every one, straight from the rules."""

from itertools import combinations, combinations_with_replacement


def interfere(one, other):
    if one.sfn is not None and (one.network, one.sfn) == (other.network, other.sfn):
        return False
    return bool(
        set(one.islands) & {*other.islands, *other.guard} or set(other.islands) & set(one.guard)
    )


def best_value(market, absent=(), reserve=0, cost=0):
    """Of bids that meet `reserve`, each less `cost`, without the `absent` networks."""
    vectors = [
        [bid - cost for bid in vector if bid >= max(reserve, 1) and network not in absent]
        for network, vector in zip(market.owners, market.vectors, strict=True)
    ]
    columns = [[] for _ in range(market.islands)]
    for (_, island), vector in zip(market.pairs, vectors, strict=False):
        columns[island] = sorted(columns[island] + vector, reverse=True)
    dvb = vectors[len(market.pairs) :]
    bidding = [cell for cell, vector in enumerate(dvb) if vector]
    sets = [
        (chosen, {i for c in chosen for i in market.cells[c].islands + market.cells[c].guard})
        for size in range(len(bidding) + 1)
        for chosen in combinations(bidding, size)
        if not any(interfere(market.cells[a], market.cells[b]) for a, b in combinations(chosen, 2))
    ]
    return max(
        sum(sum(dvb[cell][: sum(cell in chosen for chosen, _ in plan)]) for cell in bidding)
        + sum(
            sum(column[: sum(island not in denied for _, denied in plan)])
            for island, column in enumerate(columns)
        )
        for plan in combinations_with_replacement(sets, market.bands)
    )


def vcg_payments(market, won, reserve=0):
    licences = market.by_network(won)
    values = market.by_network(market.worth(won))
    total = sum(values) - reserve * sum(licences)
    return [
        best_value(market, {network}, reserve, reserve) - (total - values[network])
        for network in range(market.networks)
    ]


def core_constraints(market, won, reserve=0):
    """Each set of networks, and the least that it must pay if the rest are not to outbid it."""
    values = market.by_network(market.worth(won))
    total = sum(values) - reserve * int(sum(won))
    return [
        (
            payers,
            best_value(market, payers, reserve, reserve) - total + sum(values[n] for n in payers),
        )
        for size in range(1, market.networks + 1)
        for payers in combinations(range(market.networks), size)
    ]
