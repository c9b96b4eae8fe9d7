"""Fair shares on random maps, against two integer programmes; and on planted colourings."""

import networkx as nx
import numpy as np
from ortools.sat.python import cp_model
from scipy.optimize import LinearConstraint, milp

from bandmarket.markets.fair_share.rules.methods import share
from bandmarket.radio.neighbours import pairs_within
from benchmarks.figures import Figure, timed

BASELINE_LIMIT_S = 8
MINIMUM = 2
# Guards against getting slower, at about half of the ratios measured: median map, worst.
GUARDS = {"binary": (7, 2), "sets": (8, 3)}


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


def set_model(users, channels, conflicts, minimum):
    """List every maximal independent set, and choose how often each is used.

    HiGHS solves this model faster than CP-SAT does.
    """
    graph = nx.empty_graph(users)
    graph.add_edges_from(conflicts.tolist())
    sets = list(nx.find_cliques(nx.complement(graph)))
    holds = np.zeros((users, len(sets)))
    for column, members in enumerate(sets):
        holds[members, column] = 1
    each = np.ones(len(sets))
    result = milp(
        -holds.sum(axis=0),
        constraints=[LinearConstraint(holds, lb=minimum), LinearConstraint(each, ub=channels)],
        integrality=each,
        options={"presolve": False, "time_limit": BASELINE_LIMIT_S},
    )
    return result.success, round(-result.fun), round(-result.mip_dual_bound)


def proof_speed(rival, name, guards):
    ratios, ours_s, theirs_s, stopped = [], [], [], []
    for seed in range(5):
        conflicts = random_map(30, 8, seed)
        shares, seconds = timed(
            lambda c=conflicts: share(np.ones((30, 20)), c, "throughput", minimum=MINIMUM)
        )
        (proved, found, bound), baseline_s = timed(lambda c=conflicts: rival(30, 20, c, MINIMUM))
        assert shares.minimum.met
        assert found <= shares.certificate.bound
        assert shares.certificate.objective <= bound
        ratios.append(baseline_s / seconds if shares.certificate.status == "optimal" else 0.0)
        ours_s.append(seconds)
        theirs_s.append(baseline_s)
        stopped.append(not proved)
    work = f"30 users x 20 channels proved optimal, against {name}"
    detail = (
        f"ours {min(ours_s):.3f} to {max(ours_s):.3f} s; the rival {min(theirs_s):.3f} to "
        f"{max(theirs_s):.3f} s, stopped without proof on {sum(stopped)} of {len(stopped)}"
    )
    # A rival's time differs up to a hundredfold between maps, so its best case is shown too.
    ranked = sorted(zip(ratios, stopped, strict=True))
    places = {"median map": len(ranked) // 2, "worst map": 0}
    for (which, place), guard in zip(places.items(), guards, strict=True):
        ratio, unfinished = ranked[place]
        unit = "times as fast, at least" if unfinished else "times as fast"
        yield Figure(f"{work} ({which}; a guard)", ratio, unit, at_least=guard, detail=detail)


def planted_colourings():
    for users, colours, rivals in (300, 5, 16), (500, 10, 70):
        pairs = np.transpose(np.triu_indices(users, 1))
        allowed = pairs[pairs[:, 0] % colours != pairs[:, 1] % colours]
        conflicts = np.random.default_rng(0).choice(allowed, users * rivals // 2, replace=False)
        bandwidth = np.ones((users, colours))
        shares, seconds = timed(lambda b=bandwidth, c=conflicts: share(b, c, "max-min"))
        work = f"{users} users with a planted colouring in {colours} channels, max-min"
        unserved = users - shares.service.served
        yield Figure(work, unserved, "users unserved", at_most=0, detail=f"in {seconds:.1f} s")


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
    yield from proof_speed(set_model, "listed independent sets on HiGHS", GUARDS["sets"])
    yield from proof_speed(binary_model, "the paper's binary model on CP-SAT", GUARDS["binary"])
    yield from planted_colourings()
    for method in ("throughput", "max-min", "proportional"):
        yield from large_maps(method)
