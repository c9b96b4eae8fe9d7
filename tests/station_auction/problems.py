"""Small random station auctions, as problem files hold them."""

import numpy as np

PAIRWISE = {"model": "pairwise", "distance": 50}
SINR = {"model": "sinr", "alpha": 4, "beta_db": 5, "radius": 25}
WIDTHS = {"narrow": 200, "odd": 300, "wide": 600}


def problem_of(stations, interference=PAIRWISE, **fields):
    """Stations are (x, y, bids), and are named s0, s1, ..."""
    return {
        "kind": "station_auction",
        "band_khz": 600,
        "channel_types": WIDTHS,
        "interference": interference,
        "stations": [
            {"name": f"s{row}", "x": x, "y": y, "bids": bids}
            for row, (x, y, bids) in enumerate(stations)
        ],
        **fields,
    }


def random_problem(seed, stations, interference, side, band_khz=600):
    """Mixed widths, a super-channel, a package, and at times two stations on one mast."""
    random = np.random.default_rng(seed)
    places = random.uniform(0, side, (stations, 2))
    if seed % 3 == 0:
        places[1] = places[0]

    def ladder(kind):
        size = random.integers(1, band_khz // WIDTHS[kind] + 1)
        return sorted(random.integers(0, WIDTHS[kind] // 10, size).tolist(), reverse=True)

    def bids():
        kinds = random.permutation(list(WIDTHS))[: random.integers(1, 3)].tolist()
        return {kind: ladder(kind) for kind in kinds}

    problem = problem_of(
        [(x, y, bids()) for x, y in places.tolist()], interference, band_khz=band_khz, seed=seed
    )
    problem["stations"][0]["super_channels"] = [
        {"price": int(random.integers(60)), "channels": {"narrow": [0, 2]}}
    ]
    channels = {"s1": {"odd": [0]}, "s2": {"narrow": [int(random.integers(3))]}}
    problem["packages"] = [
        {"name": "pair", "price": int(random.integers(70)), "channels": channels}
    ]
    return problem
