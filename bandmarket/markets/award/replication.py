"""The combinatorial clock auction on our own draws of GSVM and LSVM, beside published means."""

import math

import numpy as np

from bandmarket.agents.award.settings import Supplementary
from bandmarket.common.arrays import Floats
from bandmarket.common.award.notices import Phase
from bandmarket.common.validation import validate
from bandmarket.markets.award.optimum import optimum
from bandmarket.markets.award.optimum.found import worth
from bandmarket.markets.award.problem import AwardProblem
from bandmarket.markets.findings import Finding, Plot, Replication

CITATION = (
    "The run logs of marketdesignresearch/ML-CCA, for the value models of the Spectrum Auction "
    "Test Suite (Weiss, Lubin and Seuken)"
)
DRAWS = 100
KINDS: tuple[Supplementary, ...] = ("none", "raised", "best")
PUBLISHED = {"gsvm": (90.40, 93.59, 100.00), "lsvm": (82.56, 91.60, 99.76)}
"""Mean efficiency in percent, for each of KINDS."""
_PUBLISHED_DRAWS, _ROUNDING = 100, 0.005
_STANDARD_ERRORS = 2.58
"""Two means of the same thing are further apart than this one time in a hundred."""


def replicate(draws: int = DRAWS) -> Replication:
    findings, plots = [], []
    for model, published in PUBLISHED.items():
        ours = 100 * np.array([efficiencies(model, seed) for seed in range(draws)])
        findings += compared(model, ours)
        lines = {"published": list(published), "ours": ours.mean(axis=0).tolist()}
        title = f"{model.upper()}: the combinatorial clock auction"
        plots.append(Plot(title, "supplementary bids", "mean efficiency (%)", KINDS, dict(lines)))
    return Replication(CITATION, findings, plots)


def efficiencies(model: str, seed: int) -> list[float]:
    """For each of KINDS, after the same clock rounds."""
    # Payments change no efficiency, and these take no search.
    rules = {"most_rounds": 100, "activity_rule": "none", "payment_rule": "pay-as-bid"}
    fields = {"kind": "award", "value_model": model, "seed": seed, "increment": 0.05, **rules}
    game = validate(AwardProblem, fields, model).game("cca")
    while game.auction.phase == Phase.BIDDING:
        game.play_round()
    after_clock, observed = game.auction.save(), game.observe()
    minds = [entrant.mind for entrant in game.entrants]
    values, shares = [mind.planner.values for mind in minds], []
    best = optimum(values, game.book.lots, game.book.most_lots, with_vcg=False)
    for kind in KINDS:
        game.auction.restore(after_clock)
        answers = (seen.sincere(supplementary=kind) for seen in observed)
        game.submit([mind.bids(answer) for mind, answer in zip(minds, answers, strict=True)])
        shares.append(best.efficiency(int(worth(values, game.auction.outcome().won).sum())))
    return shares


def compared(model: str, percentages: Floats) -> list[Finding]:
    """From a row for each draw. Both means have a sampling error, which our spread stands for."""
    draws, findings = len(percentages), []
    for kind, published, ours in zip(KINDS, PUBLISHED[model], percentages.T, strict=True):
        error = ours.std(ddof=1) * math.sqrt(1 / draws + 1 / _PUBLISHED_DRAWS)
        margin, apart = _STANDARD_ERRORS * error + _ROUNDING, abs(ours.mean() - published)
        cause = f"The means are {apart:.2f} points apart, and sampling explains {margin:.2f}."
        findings.append(
            Finding(
                model.upper(),
                f"mean efficiency with supplementary bids `{kind}`",
                f"{published:.2f}%",
                f"{ours.mean():.2f}% in {draws} draws; chance allows {margin:.2f} between them",
                apart <= margin,
                "" if apart <= margin else cause,
            )
        )
    return findings
