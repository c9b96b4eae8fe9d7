"""An environment goes on in another process just as it does here."""

import pickle
import subprocess
import sys
from copy import deepcopy

import pytest

import bandmarket
from bandmarket.lab.learning import episode
from tests.docs.test_manual import ROOT
from tests.learning.playing import AFTERNOON, AWARD_FIRST
from tests.plug_ins.guide import STATEFUL, edit

LEARNER = """
from pathlib import Path

class Bid:
    def __init__(self):
        self.factor = float(Path("factor.txt").read_text())
        self.kept = {kept}
    def __call__(self, seen):
        self.factor *= 0.95
        return self.factor * seen.value
"""
GO_ON = """
def go_on(env):
    rewards = [] if env.agents else [env.reset()[0]["buyer-1"].tolist()]
    while env.agents:
        rewards.append(env.step({"buyer-1": 0.7})[1])
    return rewards, env.digest, env.reset()[0]["buyer-1"].tolist()
"""


def with_plug_ins(folder, kept="0"):
    (folder / "learner.py").write_text(LEARNER.format(kept=kept))
    (folder / "factor.txt").write_text("0.9")
    changes = {"rounds": 12, "markets.licence.buyers.buyer.strategy": "learner.py:Bid"}
    return bandmarket.parallel_env(
        "licence.yaml", controlled=["buyer-1"], overrides=changes, flat=True
    )


def test_plug_ins_go_on_in_a_new_process_in_another_folder(guide, monkeypatch, tmp_path_factory):
    monkeypatch.setattr(episode, "_ROUNDS_BETWEEN_CHECKPOINTS", 3)
    edit(*STATEFUL)
    # A generator cannot be put in a checkpoint, so the last has to replay its whole episode.
    envs = [with_plug_ins(guide), with_plug_ins(guide), with_plug_ins(guide, "(n for n in [1])")]
    for env in envs[1:]:
        env.reset(seed=4)
        for action in (0.9, 0.2, 0.8, 0.6, 0.9):
            env.step({"buyer-1": action})
    sent = pickle.dumps(envs)
    exec(GO_ON, names := {})
    here = list(map(names["go_on"], envs))
    for file in guide.glob("*.py"):
        file.unlink()
    last_line = "print(list(map(go_on, pickle.load(sys.stdin.buffer))))"
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    there = subprocess.run(
        [sys.executable, "-c", f"import pickle, sys\n{GO_ON}\n{last_line}"],
        input=sent,
        cwd=tmp_path_factory.mktemp("elsewhere"),
        capture_output=True,
    )
    assert (there.stdout.decode(), there.stderr.decode()) == (f"{here}\n", "")
    assert [len(rewards) for rewards, *_ in here] == [13, 7, 7]
    assert any(step["buyer-1"] for step in here[1][0])


@pytest.mark.parametrize("rounds_between_checkpoints", [2, 256])
def test_a_copy_of_the_city_goes_on_alike(rounds_between_checkpoints, monkeypatch):
    monkeypatch.setattr(episode, "_ROUNDS_BETWEEN_CHECKPOINTS", rounds_between_checkpoints)
    rivals = {
        "auction.cdma.Home.strategy": "bandit",
        "auction.cdma.Office.strategy": lambda seen: 0.7 * seen.values,
        "leasing.pno.South.strategy": "learning",
    }
    env = bandmarket.gym_env(agent="North", overrides=AFTERNOON | rivals)
    action = env.action_space.sample().astype(float)
    env.reset(seed=2)
    for price in (5, 2, 7):
        action[:] = price  # the same array each time, as a learner's buffer would be
        env.step(action)
    action[:] = 4
    copies = [env, pickle.loads(pickle.dumps(env)), deepcopy(env)]
    assert len({(own.step(action)[1], own.digest) for own in copies}) == 1


@pytest.mark.parametrize("market", ["award", "auction"])
def test_a_copy_goes_on_from_either_side_of_an_awards_close(market, monkeypatch):
    monkeypatch.setattr(episode, "_ROUNDS_BETWEEN_CHECKPOINTS", 2)
    env = bandmarket.gym_env("two-islands", market=market, overrides=AWARD_FIRST, flat=True)
    env.reset()
    is_over = False
    while not is_over:
        twin = pickle.loads(pickle.dumps(env))
        _, reward, ended, cut_short, _ = env.step(0.1)
        assert (twin.step(0.1)[1], twin.digest) == (reward, env.digest)
        is_over = ended or cut_short


def test_a_copy_that_differs_says_so(guide, caplog):
    edit('turn.generator("value")', "np.random.default_rng()")
    env = bandmarket.parallel_env("licence.yaml")
    env.reset()
    env.step({})
    deepcopy(env)
    assert "differs from the original" in caplog.text
