"""Kill agents, broker and driver at seeded random moments, and check that nothing changes.

    python -m benchmarks.chaos --kills 300 --seed 0

A run is killed again and again, and resumed on either runtime and in any zones, until it ends. It
must then equal a run that was left alone, and pass its audit. Only processes that this command
started are killed.
The seed fixes the kills and their delays, but not what the run is doing at those moments.
"""

import argparse
import logging
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import psutil

import bandmarket
from benchmarks import s3_server
from benchmarks.chaos_driver import Driver
from benchmarks.chaos_places import S3, Disk

ACTORS = {
    "agent": "ray::HostActor",
    "broker": ("ray::BrokerActor", "ray::CoordinatorActor"),
    "zone's broker": "ray::ZoneActor",
}
SIGNALS = ("SIGKILL", "SIGINT", "SIGTERM")
MID_WRITE = " mid-write"
DRIVER_KILLS = (*SIGNALS, *(name + MID_WRITE for name in SIGNALS))
_S3_SHARE = 0.25
# A start of Ray costs several times what one of the local runtime does.
_RAY_DRIVER_SHARES = {"disk": 0.055, "s3": 0.08}
_ACTOR_KILLS_A_DRIVER = 2
_EARLY_SHARE = 0.15
_ROUNDS_A_KILL = 3
# After every death `resume` checks all hashes, and the last audit replays all rounds.
_AUDITED_SHARE = 0.25
_MOST_RUNS_WITHOUT_A_KILL = 5


class Kill(NamedTuple):
    place: str
    runtime: str
    kind: str


@dataclass
class Tally:
    kills: Counter = field(default_factory=Counter)
    runs: int = 0
    failures: list = field(default_factory=list)


class ChaosError(Exception):
    """A promise was broken."""


def require(promise, complaint):
    if not promise:
        raise ChaosError(complaint)


def schedule(kills, s3=True):
    """The kills that each driver gets, in order: any of its actors, and then itself."""
    on_s3 = round(kills * _S3_SHARE) * s3
    drivers = []
    for place, number in (("disk", kills - on_s3), ("s3", on_s3)):
        on_ray = round(number * _RAY_DRIVER_SHARES[place])
        for turn in range(number - on_ray * _ACTOR_KILLS_A_DRIVER):
            runtime = "ray" if turn < on_ray else "local"
            known = list(ACTORS)[: None if place == "disk" else 2]  # that on S3 has no zones
            actors = [known[(turn + n) % len(known)] for n in range(_ACTOR_KILLS_A_DRIVER)]
            kinds = [*actors * (runtime == "ray"), DRIVER_KILLS[turn % len(DRIVER_KILLS)]]
            drivers.append([Kill(place, runtime, kind) for kind in kinds])
    return drivers


def _await_moment(driver, place, kill, dice):
    """Mostly while rounds are played, and else while the run starts. False if it ended first."""
    early = dice.random() < _EARLY_SHARE and not kill.kind.endswith(MID_WRITE)
    if early and kill.runtime == "ray":
        ready = driver.wait_for(lambda: driver.actors(ACTORS["broker"]), 0.2)
    elif early and kill.kind == "SIGKILL":  # the others would only interrupt Python's imports
        time.sleep(dice.uniform(0, 2))
        ready = True
    else:
        # After an actor's death, one more commit may be on its way from before it.
        seen = max(place.commits(), 1) + (kill.runtime == "ray")
        ready = driver.wait_for(lambda: place.commits() > seen, place.pause_s)
    if not kill.kind.endswith(MID_WRITE):
        time.sleep(dice.uniform(0, place.spread_s))
    return ready


def _kill_actor(driver, title, dice):
    """It counts only if the run still needed the actor, and so starts others."""
    if driver.wait_for(lambda: driver.actors(title), 0.2):
        with suppress(psutil.NoSuchProcess, IndexError):
            old = set(driver.actors(ACTORS["broker"]))
            dice.choice(driver.actors(title)).kill()
            return driver.wait_for(lambda: set(driver.actors(ACTORS["broker"])) - old, 0.2)
    return False


def _kill_driver(driver, place, kill, dice):
    number = signal.Signals[kill.kind.removesuffix(MID_WRITE)]
    driver.descendants()
    mid_write = kill.kind.endswith(MID_WRITE)
    if not (place.signal_in_write(driver, number, dice) if mid_write else driver.send(number)):
        return False
    too_late = place.has("summary.json") and (not mid_write or driver.process.poll() != 0)
    driver.wait_for(lambda: False)
    require(not (left := driver.survivors()), f"{left} outlived the driver")
    if too_late:
        return False
    status = driver.process.returncode
    require(status == (-number if number == signal.SIGKILL else 130), f"exit status {status}")
    require("Traceback" not in driver.said(), "a traceback")
    return True


def _live(driver, place, kills, dice, tally):
    """Takes from the list the kills that hit."""
    while kills and _await_moment(driver, place, kill := kills[0], dice):
        if kill.kind in ACTORS:
            hit = _kill_actor(driver, ACTORS[kill.kind], dice)
        elif not (hit := _kill_driver(driver, place, kill, dice)):
            break
        if hit:
            tally.kills[kills.pop(0)] += 1
            if not kills:
                return
    driver.wait_for(lambda: False)
    require(place.has("summary.json"), f"it gave up with status {driver.process.returncode}")


def _has_time(kills, place, stored_rounds):
    """A driver that would end before it is hit is not worth its start."""
    needed = _ROUNDS_A_KILL if len(kills) == 1 else place.rounds * 2 // 3
    return place.rounds - stored_rounds > needed


def torment(place, seed, drivers, dice, tally):
    """One run, to its end. It takes kills from the list for as long as it lasts."""
    options = {"seed": seed, "rounds": place.rounds, "overrides": place.settings}
    fresh = ["run", place.scenario, f"--seed={seed}", f"--rounds={place.rounds}"]
    fresh += [*(f"--set={key}={value}" for key, value in place.settings.items()), "--out"]
    stored_rounds = 0
    while kills := next((k for k in drivers if _has_time(k, place, stored_rounds)), None):
        command = ["resume"] if place.has("manifest.json") else fresh
        hosting = [
            f"--runtime={kills[0].runtime}",
            *dice.choice([[], ["--actors=1"], ["--actors=2"]]),
        ]
        needs_zones = any(kill.kind == "zone's broker" for kill in kills)
        hosting.append(f"--zones={2 if needs_zones else dice.choice([1, 2, 3])}")
        with Driver([*command, place.out, *hosting, "--no-report"]) as driver:
            try:
                _live(driver, place, kills, dice, tally)
            except (ChaosError, TimeoutError) as error:
                raise ChaosError(f"{kills[0]}: {error}; it said {driver.said()!r}") from None
        if not kills:
            drivers.remove(kills)
        before = stored_rounds
        stored_rounds = bandmarket.open_run(place.out).rounds if place.has("manifest.json") else 0
        require(stored_rounds >= before, "committed rounds were lost")
        if 0 < stored_rounds < place.rounds and dice.random() < _AUDITED_SHARE:
            require((found := bandmarket.audit(place.out)).ok, found.violations)
    if place.has("manifest.json"):
        ended = bandmarket.resume(place.out, runtime="local")
    else:
        ended = bandmarket.run(place.scenario, **options, runtime="local", out=place.out)
    calm = bandmarket.run(place.scenario, **options, runtime="local")
    require((ended.digest, ended.profit) == (calm.digest, calm.profit), "digest or profits changed")
    require((found := bandmarket.audit(place.out)).ok, found.violations)
    require(not [n for n in place.folder.names() if n.endswith(".draft")], "a draft was left")
    tally.runs += 1


def chaos(drivers, seed=0):
    """Carry out a schedule, one driver at a time. It stops at the first failure."""
    dice, tally = random.Random(seed), Tally()
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        for name in sorted({kills[0].place for kills in drivers}):
            left = [list(kills) for kills in drivers if kills[0].place == name]
            dice.shuffle(left)
            server = stack.enter_context(s3_server.serving()) if name == "s3" else None
            missed = 0
            while left:
                run_seed, before = dice.randrange(2**31), tally.kills.total()
                place = S3(server, str(run_seed)) if server else Disk(scratch / str(run_seed))
                try:
                    torment(place, run_seed, left, dice, tally)
                    missed = 0 if tally.kills.total() > before else missed + 1
                    require(missed < _MOST_RUNS_WITHOUT_A_KILL, "runs end before they are hit")
                except (ChaosError, bandmarket.BandmarketError) as error:
                    tally.failures.append(f"on {name}, the run with seed {run_seed}: {error}")
                    print(f"worker {seed} stops: {tally.failures[-1]}", file=sys.stderr)
                    return tally
                print(f"worker {seed}: {tally.kills.total()} kills", file=sys.stderr)
    return tally


def _quiet():
    logging.getLogger("bandmarket").setLevel(logging.ERROR)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2, help="how many runs go on at once")
    parser.add_argument("--no-s3", action="store_true", help="store every run on disk")
    given = parser.parse_args()
    if not given.no_s3 and (reason := s3_server.why_no_namespace()):
        parser.error(
            f"the S3 server runs only in a network namespace of its own ({reason}); "
            "--no-s3 does all the kills on disk"
        )
    os.environ.update(s3_server.CLIENT_ENVIRONMENT)
    drivers, workers = schedule(given.kills, not given.no_s3), given.workers
    with ProcessPoolExecutor(workers, get_context("spawn"), _quiet) as pool:
        shares = [drivers[worker::workers] for worker in range(workers)]
        tallies = list(pool.map(chaos, shares, [given.seed * workers + n for n in range(workers)]))
    kills = sum((tally.kills for tally in tallies), Counter())
    columns = sorted({kill[:2] for kill in kills})
    print(f"{'':18}" + "".join(f"{', '.join(column):>13}" for column in columns))
    for kind in (*ACTORS, *DRIVER_KILLS):
        print(f"{kind:18}" + "".join(f"{kills[Kill(*column, kind)]:13}" for column in columns))
    print(f"{kills.total()} kills in {sum(tally.runs for tally in tallies)} runs")
    failures = [failure for tally in tallies for failure in tally.failures]
    print("\n".join(failures) or "no digest changed, and every audit was clean")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
