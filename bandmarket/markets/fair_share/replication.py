"""The fair-share paper's Table I, Figures 2 and 3, and its propositions on random networks.

The text does not describe its two topologies. A star of six, and that star with two leaves in
conflict, give every value of Table I. They were chosen for that, so what is computed on them is
an illustration.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.streams import generator
from bandmarket.markets.fair_share.rules.methods import METHODS, share
from bandmarket.markets.fair_share.rules.outcome import Shares, log_utility
from bandmarket.markets.findings import Finding, Plot, Replication

CITATION = (
    "T. Zhang, B. Wang and Z. Wu, Fairness Constrained Optimization of Channel Allocation for "
    "Open Spectrum Networks"
)
_USERS, _CHANNELS = 6, 5
_STAR = [(0, leaf) for leaf in range(1, _USERS)]
_TOPOLOGIES = {"topology 1": np.array(_STAR), "topology 2": np.array([*_STAR, (1, 2)])}
_TABLE_I = {
    "topology 1": (["-inf", "6.931", "6.186"], "6.931"),
    "topology 2": (["-inf", "5.257"], "5.545"),
}
_TIE_DRAWS = 12
_RANDOM_NETWORKS = 30
_FITTED = "The paper's topology is not given, and ours was chosen to yield Table I."


def replicate() -> Replication:
    solved = {name: _solve(conflicts) for name, conflicts in _TOPOLOGIES.items()}
    findings = [finding for name in solved for finding in _table_one(name, solved[name])]
    plots = []
    for name, results in solved.items():
        frontier = results["ublp"].frontier
        totals = [point.certificate.objective for point in frontier]
        findings.append(
            Finding(
                "Figure 2",
                f"throughput as ξ rises, {name}",
                "falls",
                ", ".join(f"{total:g}" for total in totals),
                None,
                _FITTED,
            )
        )
        minimums = [point.minimum for point in frontier]
        by_user = {f"UBLP, ξ={point.minimum:g}": point.throughput.tolist() for point in frontier}
        by_user |= {"MMF": results["max-min"].throughput.tolist()}
        by_user |= {"PF": results["proportional"].throughput.tolist()}
        users = [str(user + 1) for user in range(_USERS)]
        plots += [
            Plot(
                f"Figure 2: network throughput, {name}",
                "minimum per user, ξ (channels)",
                "throughput (channels)",
                minimums,
                {name: totals},
            ),
            Plot(f"Figure 3: channels of each user, {name}", "user", "channels", users, by_user),
        ]
    return Replication(CITATION, [*findings, *_propositions()], plots)


def _solve(conflicts: Ints) -> dict[str, Shares]:
    return {method: share(np.ones((_USERS, _CHANNELS)), conflicts, method) for method in METHODS}


def _printed(throughput: Floats) -> str:
    value = log_utility(throughput)
    return "-inf" if value is None else f"{value:.3f}"


def _table_one(name: str, results: dict[str, Shares]) -> Iterator[Finding]:
    """Optima that tie on throughput differ in fairness, so several draws of the ties are shown."""
    by_minimum, proportional = _TABLE_I[name]
    bandwidth = np.ones((_USERS, _CHANNELS))
    draws = [share(bandwidth, _TOPOLOGIES[name], "ublp", key=key) for key in range(_TIE_DRAWS)]
    for minimum, paper in enumerate(by_minimum):
        ours = sorted({_printed(draw.frontier[minimum].throughput) for draw in draws})
        subject = f"Σ ln t of UBLP at ξ={minimum}, {name}"
        yield Finding("Table I", subject, paper, " or ".join(ours), None, _FITTED)
    best = _printed(results["proportional"].throughput)
    yield Finding("Table I", f"Σ ln t of PF, {name}", proportional, best, None, _FITTED)


def _connected_networks() -> Iterator[Ints]:
    rng = generator("replication", "fair_share")
    for _ in range(_RANDOM_NETWORKS):
        tree = {(int(rng.integers(user)), user) for user in range(1, _USERS)}
        extra = {pair for pair in combinations(range(_USERS), 2) if rng.random() < 0.3}
        yield np.array(sorted(tree | extra))


def _every_throughput(conflicts: Ints) -> Ints:
    """By exhaustive search, so that the propositions are not judged by the solver under test."""
    sets = np.array(list(product((0, 1), repeat=_USERS)))
    sets = sets[~(sets[:, conflicts[:, 0]] & sets[:, conflicts[:, 1]]).any(axis=1)]
    digits = (_CHANNELS + 1) ** np.arange(_USERS)
    codes = np.zeros(1, np.int64)
    for _ in range(_CHANNELS):
        codes = np.unique(np.add.outer(codes, sets @ digits))
    return codes[:, None] // digits % (_CHANNELS + 1)


def _count(where: str, subject: str, holds: list[bool], cause: str) -> Finding:
    ours = f"in {sum(holds)} of {len(holds)} random cases"
    return Finding(where, subject, "always", ours, all(holds), "" if all(holds) else cause)


def _propositions() -> Iterator[Finding]:
    mnt, mmf, fairest, attained, differences, optima = [], [], [], [], [], []
    for conflicts in _connected_networks():
        ublp = share(np.ones((_USERS, _CHANNELS)), conflicts, "ublp")
        frontier, every = ublp.frontier, _every_throughput(conflicts)
        largest = every.min(axis=1).max()
        mnt.append(frontier[0].certificate.objective == every.sum(axis=1).max())
        mmf.append(frontier[-1].minimum == largest)
        attained += [point.throughput.max() == _CHANNELS - point.minimum for point in frontier]
        # Any optimum of the model will do, so that the finding does not rest on how ties fall.
        at_largest = np.sort(every[every.min(axis=1) == largest])
        totals = at_largest.sum(axis=1)
        fairest.append(sum(max(at_largest.tolist())) == totals.max())
        if len(served := every[every.all(axis=1)]):
            optima.append(np.log(served).sum(axis=1).max())
            differences.append(optima[-1] - ublp.certificate.objective)

    for where, subject, holds in (
        ("Proposition 1", "UBLP at ξ=0 has the most throughput", mnt),
        ("Proposition 2", "UBLP at its largest ξ has the largest minimum", mmf),
    ):
        cause = "It holds by the definition of the model, so it tests our solver and not the paper."
        yield replace(_count(where, subject, holds, ""), agrees=None, cause=cause)
    yield _count(
        "Definition 3.1",
        "an optimum of UBLP at its largest ξ is max-min fair",
        fairest,
        "The definition protects each user in turn from the worst-off up, and the model protects "
        "only the worst-off. The method `leximin` follows the definition.",
    )
    yield _count(
        "Lemma 1",
        "the best-off user has M - ξ channels",
        attained,
        "M - ξ is only an upper limit: two rivals that also conflict with each other take 2ξ. "
        "The paper's later bounds need no more than the limit.",
    )
    limit = (_USERS - 1) * math.log(_CHANNELS - 1)
    yield Finding(
        "Proposition 3",
        "how far UBLP's Σ ln t is below the optimum",
        f"from 0 to under {limit:.3f}",
        f"from {abs(min(differences)):.3f} to {max(differences):.3f}",
        None,
        f"No optimum here is above {max(optima):.3f}, so any allocation that serves every user "
        "would be within the bound.",
    )
    short = sum(difference > 1e-9 for difference in differences)
    yield Finding(
        "Section V",
        "UBLP's best Σ ln t against that of PF",
        "equal on some networks, and smaller on others",
        f"equal on {len(differences) - short} random networks, and smaller on {short}",
        0 < short < len(differences),
    )
