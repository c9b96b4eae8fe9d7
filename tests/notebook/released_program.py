"""A program written for release 0.1. released_results.json is what it printed there."""

import dataclasses
import json
import pickle
import tempfile
from pathlib import Path

import numpy as np

import bandmarket

SCENARIO = Path(__file__).parents[1] / "scenario/release-0.1/two-islands.yaml"
PROBLEM = Path(__file__).parents[1] / "cases/threshold.json"
EVENING = {"rounds": 6, "start_hour": 17, "faults.commit_s": 0}
STRATEGY = """
class Fading:
    def __init__(self, step: float = 0.1):
        self.share, self.step = 1.0, step
    def __call__(self, seen):
        self.share -= self.step
        return seen.values * self.share
"""
CHANGING = ("startup_s", "rounds_s", "costs", "path")


def lasting(summary):
    return {key: own for key, own in dataclasses.asdict(summary).items() if key not in CHANGING}


def stop_halfway(done, total):
    if done == total // 2:
        raise KeyboardInterrupt


def results(folder):
    (folder / "mine.py").write_text(STRATEGY)
    own = {"auction.cdma.C1.strategy": {"name": f"{folder}/mine.py:Fading", "step": 0.05}}
    scenario = bandmarket.load_scenario(SCENARIO, EVENING | own)
    found = {"run": lasting(pickle.loads(pickle.dumps(bandmarket.run(scenario, runtime="local"))))}
    try:
        bandmarket.run(scenario, runtime="local", out=folder / "run", progress=stop_halfway)
    except KeyboardInterrupt:
        found["rounds stored"] = bandmarket.open_run(folder / "run").rounds
    found["resumed"] = lasting(bandmarket.resume(folder / "run", runtime="local"))
    found["audit"] = dataclasses.asdict(bandmarket.audit(folder / "run"))
    stored = bandmarket.open_run(folder / "run")
    found["awards"] = stored.table("awards", ["agent", "charge_micro"]).to_pydict()
    found["solve"] = bandmarket.solve(PROBLEM, "vcg")
    networks = bandmarket.regret(PROBLEM)["agents"]  # lower bounds, which a search may improve
    found["regret"] = {network["name"]: round(network["regret"], 3) for network in networks}
    options = {"seeds": 2, "overrides": EVENING, "runtime": "local"}
    found["sweep"] = bandmarket.sweep(SCENARIO, {"auction.bands": (2, 4)}, **options)
    entrants = ["truthful", {"name": "shading", "factor": 0.6}]
    contest = bandmarket.tournament(SCENARIO, entrants, **options)
    found["tournament"] = {key: contest[key] for key in ("strategies", "differences", "payoffs")}
    env = bandmarket.parallel_env(SCENARIO, controlled=["C1"], overrides=EVENING)
    env.reset(seed=3)
    action = {"C1": np.full(env.action_space("C1").shape, 0.9)}
    found["rewards"] = [env.step(action)[1]["C1"] for _ in range(6)]
    try:
        bandmarket.run(SCENARIO, overrides={"auction.bnads": 2}, runtime="local")
    except ValueError as error:
        found["error"] = type(error).__name__
    return json.loads(json.dumps(found))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print(json.dumps(results(Path(name))))
