"""Sections VI and IX of the paper in plain Python: the oracle for the kernels."""

from fractions import Fraction
from itertools import zip_longest

from bandmarket.common.draws import substream


def column(market, lots, reserve, key):
    """(amount, lot), best first."""
    bids = [(bid, lot) for lot in lots for bid in market.vectors[lot] if bid >= max(reserve, 1)]
    return sorted(bids, key=lambda bid: (bid[0], int(substream(key, bid[1]))), reverse=True)


def zones(market):
    """Footprints with their cells' lots, in the order in which the map numbers components."""
    covered = {}
    for lot, cell in enumerate(market.cells, start=len(market.pairs)):
        covered.setdefault(tuple(sorted({*cell.islands, *cell.guard})), []).append(lot)
    lone = set(range(market.islands)).difference(*covered)
    return [((island,), []) for island in sorted(lone)] + list(covered.items())


def row_sums(columns):
    return [sum(row) for row in zip_longest(*columns, fillvalue=0)]


def paper_auction(market, reserve=0, key=0):
    """Bands won by each lot, and each network's exact payment."""
    owners = market.owners
    won, paid = [0] * len(owners), [Fraction(0)] * market.networks

    def charge(winning, losing, losing_columns):
        for network in {owners[lot] for _, lot in winning}:
            count = sum(owners[lot] == network for _, lot in winning)
            rows = row_sums([others(each, network) for each in losing_columns])
            prices = sorted(others(losing, network) + rows, reverse=True) + [0] * count
            paid[network] += sum(max(price, reserve) for price in prices[:count])
        for _, lot in winning:
            won[lot] += 1

    def others(bids, network):
        return [amount for amount, lot in bids if owners[lot] != network]

    for number, (islands, cell_lots) in enumerate(zones(market)):
        columns = [
            column(market, [n for n, pair in enumerate(market.pairs) if pair[1] == i], reserve, key)
            for i in islands
        ]
        dvb = column(market, cell_lots, reserve, key)
        rows = row_sums([[amount for amount, _ in each] for each in columns])
        dvb_wins_ties = int(substream(key, len(owners) + number)) >> 63
        to_dvb = to_cdma = 0
        for _ in range(market.bands):
            row = rows[to_cdma] if to_cdma < len(rows) else 0
            if to_dvb < len(dvb) and dvb[to_dvb][0] + dvb_wins_ties > row:
                to_dvb += 1
            else:
                to_cdma += 1

        losing_columns = [each[to_cdma:] for each in columns]
        charge(dvb[:to_dvb], dvb[to_dvb:], losing_columns)
        for each in columns if to_cdma else []:
            losing = each[to_cdma:]
            for amount, lot in dvb[to_dvb:]:
                row = max(r for r, total in enumerate(rows) if total >= amount)
                if row < len(each):
                    losing.append((Fraction(amount * each[row][0], rows[row]), lot))
            charge(each[:to_cdma], losing, [])
    return won, paid
