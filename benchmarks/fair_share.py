"""Fair shares on random maps, against the paper's binary model on CP-SAT."""

import numpy as np
from ortools.sat.python import cp_model

from bandmarket.markets.fair_share.rules.methods import share
from bandmarket.radio.neighbours import pairs_within
from benchmarks.figures import Figure, timed

BASELINE_LIMIT_S = 8
MINIMUM = 2


def random_map(users, mean_rivals, seed):
    """Users on a unit square, and the pairs near enough to give about `mean_rivals` each."""
    points = np.random.default_rng(seed).random((users, 2))
    return pairs_within(points, (mean_rivals / (np.pi * users)) ** 0.5, users**2)


def binary_model(users, channels, conflicts, minimum):
    """Equations 12 to 15, with CP-SAT's own defaults, which use every core."""
    model = cp_model.CpModel()
    holds = [[model.new_bool_var("") for _ in range(channels)] for _ in range(users)]
    for one, other in conflicts.tolist():
        for mine, theirs in zip(holds[one], holds[other], strict=True):
            model.add_at_most_one(mine, theirs)
    for row in holds:
        model.add(sum(row) >= minimum)
    model.maximize(sum(map(sum, holds)))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = BASELINE_LIMIT_S
    proved = solver.solve(model) == cp_model.OPTIMAL
    return proved, solver.objective_value, solver.best_objective_bound


def proof_speed():
    ratios, ours_s, theirs_s, stopped = [], [], [], []
    for seed in range(5):
        conflicts = random_map(30, 8, seed)
        shares, seconds = timed(
            lambda c=conflicts: share(np.ones((30, 20)), c, "throughput", minimum=MINIMUM)
        )
        (proved, found, bound), baseline_s = timed(
            lambda c=conflicts: binary_model(30, 20, c, MINIMUM)
        )
        assert shares.minimum.met
        assert found <= shares.certificate.bound
        assert shares.certificate.objective <= bound
        ratios.append(baseline_s / seconds if shares.certificate.status == "optimal" else 0.0)
        ours_s.append(seconds)
        theirs_s.append(baseline_s)
        stopped.append(not proved)
    work = "30 users x 20 channels proved optimal, against the binary model"
    detail = (
        f"ours {min(ours_s):.3f} to {max(ours_s):.3f} s; CP-SAT {min(theirs_s):.2f} to "
        f"{max(theirs_s):.2f} s, stopped without proof on {sum(stopped)} of {len(stopped)}"
    )
    # CP-SAT's time differs a hundredfold between maps, so its best case is shown too.
    ranked = sorted(zip(ratios, stopped, strict=True))
    for which, place in ("median map", len(ranked) // 2), ("worst map", 0):
        ratio, unfinished = ranked[place]
        unit = "times as fast, at least" if unfinished else "times as fast"
        yield Figure(f"{work} ({which})", ratio, unit, at_least=20, detail=detail)


def large_maps(method):
    gaps, seconds = [], []
    for seed, mean_rivals in enumerate((10, 20)):
        conflicts = random_map(150, mean_rivals, seed)
        shares, taken = timed(
            lambda c=conflicts: share(np.ones((150, 40)), c, method, minimum=MINIMUM)
        )
        gaps.append(100 * max(shares.certificate.gap, shares.total.gap if shares.total else 0))
        seconds.append(taken)
    work = f"150 users x 40 channels, {method} (worse of 2 maps)"
    yield Figure(f"{work}: gap to the bound", max(gaps), "%", at_most=0.5)
    yield Figure(f"{work}: time", max(seconds), "s", at_most=10)


def measure():
    share(np.ones((30, 20)), random_map(30, 8, 99), "max-min")  # loads the kernels and solvers
    yield from proof_speed()
    for method in ("throughput", "max-min", "proportional"):
        yield from large_maps(method)
