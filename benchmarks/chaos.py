"""Kill agents, broker and driver at seeded random moments, and check that nothing changes.

    python -m benchmarks.chaos --kills 100 --seed 0

Only processes that this command started are killed.
"""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

import bandmarket

VICTIMS = ("agent", "broker", "driver", "mid-write")
_TITLES = {"agent": "ray::HostActor", "broker": "ray::BrokerActor"}
_PATIENCE_S = 180
# Learners of each role, since theirs is the state that is easiest to lose.
_SETTINGS = {
    "auction.cdma.Office.strategy": "bandit",
    "auction.cdma.Home.strategy": "budget-pacing",
    "leasing.pno.North.strategy": "learning",
    "faults.commit_s": 0.05,
}


@dataclass
class Tally:
    kills: Counter = field(default_factory=Counter)
    runs: int = 0
    failures: list = field(default_factory=list)


class Driver:
    """`bandmarket run`, or `resume` if there is something to resume."""

    def __init__(self, out, seed, rounds):
        self.out = out
        settings = [f"--set={key}={value}" for key, value in _SETTINGS.items()]
        fresh = ["run", "five-markets", f"--seed={seed}", f"--rounds={rounds}", *settings, "--out"]
        command = ["resume"] if (out / "manifest.json").exists() else fresh
        self.process = subprocess.Popen(
            [sys.executable, "-m", "bandmarket", *command, out, "--actors=2", "--no-report"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self.family = set()

    def descendants(self):
        with suppress(psutil.NoSuchProcess):
            self.family.update(psutil.Process(self.process.pid).children(recursive=True))
        return [process for process in self.family if is_alive(process)]

    def actors(self, title):
        found = []
        for process in self.descendants():
            with suppress(psutil.Error):
                found += [process] * " ".join(process.cmdline()).startswith(title)
        return sorted(found, key=lambda process: process.pid)

    def wait_for(self, condition, pause_s=0.02):
        """False if the run ended first."""
        deadline = time.monotonic() + _PATIENCE_S
        while self.process.poll() is None:
            if condition():
                return True
            if time.monotonic() > deadline:
                self.process.kill()
                raise TimeoutError(f"the run in {self.out} hangs")
            time.sleep(pause_s)
        return False

    def commits(self):
        return len(list(self.out.glob("commits/*.json")))

    def strike(self, victim, dice):
        """Kill one process, mostly while rounds are played, and else while actors start."""
        if dice.random() < 0.85:
            seen = max(self.commits(), 1) + 1  # one more may have been on its way
            ready = self.wait_for(lambda: self.commits() > seen)
        else:
            ready = self.wait_for(lambda: self.actors(_TITLES["broker"]))
        time.sleep(dice.uniform(0, 0.3))
        if victim in _TITLES:
            ready = ready and self.wait_for(lambda: self.actors(_TITLES[victim]))
            with suppress(psutil.NoSuchProcess, IndexError):
                dice.choice(self.actors(_TITLES[victim])).kill()
                return ready
            return False
        self.descendants()
        if victim == "mid-write":
            ready = ready and self.wait_for(lambda: any(self.out.rglob(".*.draft")), 0)
        if ready:
            self.process.kill()
        return self.process.wait() == -9

    def survivors(self):
        deadline = time.monotonic() + 60
        while (left := self.descendants()) and time.monotonic() < deadline:
            time.sleep(0.1)
        return left


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def torment(out, seed, rounds, victims, dice, tally):
    """One run, to its end. It takes victims from the list for as long as it lasts."""
    expected = bandmarket.run(
        "five-markets", seed=seed, rounds=rounds, overrides=_SETTINGS, runtime="local"
    )
    driver = Driver(out, seed, rounds)
    while victims and driver.process.poll() is None:
        if driver.strike(victims[-1], dice):
            tally.kills[victims.pop()] += 1
        if driver.process.poll() == -9:
            if left := driver.survivors():
                tally.failures.append(f"seed {seed}: {left} outlived the driver")
            if (out / "manifest.json").exists():
                tally.failures += bandmarket.audit(out).violations
            driver = Driver(out, seed, rounds)
    driver.wait_for(lambda: False)
    if driver.process.returncode:
        tally.failures.append(f"seed {seed}: exit status {driver.process.returncode}")
    stored = bandmarket.open_run(out).summary
    if (stored.digest, stored.profit) != (expected.digest, expected.profit):
        tally.failures.append(f"seed {seed}: the digest or the profits changed")
    tally.failures += bandmarket.audit(out).violations
    tally.runs += 1


def chaos(kills, seed=0, rounds=400):
    dice, tally = random.Random(seed), Tally()
    victims = [VICTIMS[number % len(VICTIMS)] for number in range(kills)]
    dice.shuffle(victims)
    with tempfile.TemporaryDirectory() as folder:
        while victims and not tally.failures:
            out = Path(folder, str(tally.runs))
            torment(out, seed + tally.runs, rounds, victims, dice, tally)
            print(f"{tally.kills.total()} kills in {tally.runs} runs", file=sys.stderr)
    return tally


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    result = chaos(**vars(parser.parse_args()))
    print(f"{result.kills.total()} kills {dict(result.kills)} in {result.runs} runs")
    print("\n".join(result.failures) or "no digest changed, and every audit was clean")
    sys.exit(bool(result.failures))
