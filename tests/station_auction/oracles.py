"""Plain Python answers to station auctions, which share no code with the mechanisms."""

import heapq
import math
from collections import defaultdict
from functools import lru_cache
from itertools import combinations, product

import numpy as np

EDGE = np.exp(1j * np.linspace(0, math.tau, 1440, endpoint=False))


def plain_ga(positions, distance, band_hz, ladders):
    """The greedy auction with a heap, cursors, a grid and a byte for each slot.

    `ladders` holds (station, width in Hz, prices), in the order that wins ties. The answer lists
    (station, width, channel number) in the order granted.
    """
    widths = {width for _, width, _ in ladders}
    edges = sorted({edge for width in widths for edge in range(0, band_hz + 1, width)})
    slot = {edge: index for index, edge in enumerate(edges)}
    slots = {width: [slot[edge] for edge in range(0, band_hz + 1, width)] for width in widths}
    rivals = _plain_rivals(positions, distance)
    blocked = [bytearray(len(edges)) for _ in positions]
    heap = [(-prices[0], row, 0, 0) for row, (_, _, prices) in enumerate(ladders) if prices]
    heapq.heapify(heap)
    grants = []
    while heap and heap[0][0] < 0:
        _, row, rung, channel = heapq.heappop(heap)
        station, width, prices = ladders[row]
        bounds, own = slots[width], blocked[station]
        count = len(bounds) - 1
        while channel < count and own.find(1, bounds[channel], bounds[channel + 1]) >= 0:
            channel += 1
        if channel == count:
            continue
        low, high = bounds[channel], bounds[channel + 1]
        taken = b"\1" * (high - low)
        for other in rivals[station]:
            blocked[other][low:high] = taken
        grants.append((station, width, channel))
        if rung + 1 < len(prices):
            heapq.heappush(heap, (-prices[rung + 1], row, rung + 1, channel + 1))
    return grants


def _plain_rivals(positions, distance):
    squares = defaultdict(list)
    for station, (x, y) in enumerate(positions):
        squares[x // distance, y // distance].append(station)
    return [
        [
            other
            for dx, dy in product((-1, 0, 1), repeat=2)
            for other in squares.get((x // distance + dx, y // distance + dy), ())
            if math.dist((x, y), positions[other]) < distance
        ]
        for x, y in positions
    ]


def plain_form(auction, order):
    """The arguments of `plain_ga` for an auction without bundles."""
    bids, widths = auction.bids, auction.band.width_hz.tolist()
    ladders = [
        (
            int(bids.station[row]),
            widths[bids.channel_type[row]],
            bids.prices[bids.start[row] : bids.start[row + 1]].tolist(),
        )
        for row in order
    ]
    distance = auction.interference.conflict_distance
    return auction.positions.tolist(), distance, auction.band.used_hz, ladders


def as_rows(auction, grants):
    kind, number = auction.band.type_and_number(grants.channel)
    rows = np.transpose([grants.station, auction.band.width_hz[kind], number])
    return [tuple(row) for row in rows.tolist()]


@lru_cache(maxsize=4096)  # a search asks about the same few stations again and again
def _gains_at_edge(here, other, radius, alpha):
    return np.abs(here + radius * EDGE - other) ** -float(alpha)


def worst_sinr(here, others, model):
    """The lowest SINR at many points of a cell's edge. Positions are complex numbers."""
    alpha, radius, power = model["alpha"], model["radius"], model.get("power", 1)
    if any(abs(other - here) <= radius for other in others):
        return 0.0
    heard = sum(power * _gains_at_edge(here, other, radius, alpha) for other in others)
    disturbance = model.get("noise", 0) + np.max(heard)
    return power / radius**alpha / disturbance if disturbance else math.inf


def is_valid(problem, held):
    """Whether (station name, type, number) triples can all be on the air."""
    place = {s["name"]: complex(s["x"], s["y"]) for s in problem["stations"]}
    model, width = problem["interference"], problem["channel_types"]
    owner = {s["name"]: s.get("operator", object()) for s in problem["stations"]}

    def reuses(one, other):
        same_channel = one[1:] == other[1:] and one[1] in problem.get("own_reuse", ())
        return same_channel and one[0] != other[0] and owner[one[0]] == owner[other[0]]

    spans = [(name, c * width[kind], (c + 1) * width[kind]) for name, kind, c in held]
    for row, (name, low, high) in enumerate(spans):
        others = {
            other
            for at, (other, a, b) in enumerate(spans)
            if at != row and a < high and low < b and not reuses(held[row], held[at])
        }
        if name in others or high > problem["band_khz"]:
            return False
        around = [place[other] for other in sorted(others)]
        if model["model"] == "pairwise":
            if any(abs(place[name] - other) < model["distance"] for other in around):
                return False
        elif worst_sinr(place[name], around, model) < 10 ** (model["beta_db"] / 10):
            return False
    return True


def triples(channels_by_station):
    return [
        (name, kind, number)
        for name, channels in channels_by_station.items()
        for kind, numbers in channels.items()
        for number in numbers
    ]


def _options(problem):
    """For each bid, the ways in which it can win, as (price, triples)."""
    for station in problem["stations"]:
        name = station["name"]
        for kind, prices in station["bids"].items():
            channels = range(int(problem["band_khz"] // problem["channel_types"][kind]))
            yield [
                (sum(prices[:size]), triples({name: {kind: chosen}}))
                for size in range(1, len(prices) + 1)
                for chosen in combinations(channels, size)
            ]
        for bid in station.get("super_channels", ()):
            yield [(bid["price"], triples({name: bid["channels"]}))]
    for bid in problem.get("packages", ()):
        yield [(bid["price"], triples(bid["channels"]))]


def optimum(problem):
    """The highest revenue, by trying every allocation that could still beat the best so far."""
    bids, record = list(_options(problem)), 0
    tops = [max((price for price, _ in ways), default=0) for ways in bids]

    def extend(row, held, revenue):
        nonlocal record
        record = max(record, revenue)
        if revenue + sum(tops[row:]) <= record:
            return
        for price, more in reversed(bids[row]):
            if is_valid(problem, held + more):
                extend(row + 1, held + more, revenue + price)
        extend(row + 1, held, revenue)

    extend(0, [], 0)
    return record
