"""Long-term awards in one process: the two small value models, and a national clock auction."""

import numpy as np

import bandmarket
from bandmarket.common.award.notices import Phase
from bandmarket.common.validation import validate
from bandmarket.markets.award.problem import AwardProblem
from benchmarks.figures import Figure, timed

DRAWS = 10
PUBLISHED_RULES = {"kind": "award", "most_rounds": 100, "activity_rule": "none"}


def whole_cca(model, at_most):
    seconds = []
    for seed in range(DRAWS):
        problem = {**PUBLISHED_RULES, "value_model": model, "seed": seed, "supplementary": "best"}
        result, taken = timed(lambda p=problem: bandmarket.solve(p, "cca"))
        assert result["payments_exact"]
        assert result["status"] == "optimal"
        seconds.append(taken)
    work = (
        f"a whole {model.upper()} cca, with core prices, optimum and VCG (worst of {DRAWS} draws)"
    )
    detail = f"the median is {np.median(seconds):.2f} s"
    return Figure(work, max(seconds), "s", at_most=at_most, detail=detail)


def national(regions=400, blocks=14, bidders=50, **rules):
    """Values fall from block to block, and are too high for 100 rounds to end the bidding."""
    draw = np.random.default_rng(0)
    names, points = [f"R{number}" for number in range(regions)], draw.integers(1, 20, regions)
    values = -np.sort(-draw.uniform(0, 200, (bidders, regions, blocks))) * points[:, None]
    lots = [
        {"name": name, "region": name, "count": blocks, "points": each, "reserve_price": each}
        for name, each in zip(names, points.tolist(), strict=True)
    ]
    listed = [
        {"name": f"B{number}", "values": dict(zip(names, own.tolist(), strict=True))}
        for number, own in enumerate(values)
    ]
    fields = {"lots": lots, "bidders": listed, "most_rounds": 100, "caps": [{"most_lots": 4}]}
    return validate(AwardProblem, {"kind": "award", **fields, **rules}, "the benchmark")


def national_rounds(format, strategy, at_most=None):
    game, seconds = national(strategy=strategy).game(format), []
    while game.auction.phase == Phase.BIDDING:
        seconds.append(timed(game.play_round)[1])
    inexact = sum(entrant.mind.planner.inexact_demands for entrant in game.entrants)
    work = f"a round of {format} with 400 regions, 14 blocks and 50 {strategy} bidders"
    detail = f"the mean of {len(seconds)} rounds; {inexact} demands were not proved best"
    return Figure(work, 1000 * np.mean(seconds), "ms", at_most=at_most, detail=detail)


def measure():
    bandmarket.solve({**PUBLISHED_RULES, "value_model": "gsvm", "seed": DRAWS})  # loads the kernel
    yield whole_cca("gsvm", 0.5)
    yield whole_cca("lsvm", 2)
    yield national_rounds("clock", "straightforward", at_most=50)
    yield national_rounds("smra", "straightforward")
