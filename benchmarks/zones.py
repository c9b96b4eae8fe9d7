"""Two million terminals a round in zones: the gain, what stays serial, and each actor's memory."""

from collections import Counter
from contextlib import suppress
from statistics import median
from tempfile import TemporaryDirectory

import psutil

import bandmarket
from bandmarket.common.memory import collect_seldom
from bandmarket.lab.scaling_point import generated_market
from bandmarket.runtime.local_ray import private_ray
from benchmarks.figures import Figure

ISLANDS, TERMINALS, ROUNDS = 20_000, 2_000_000, 60
SERIAL = ("driver", "ray::CoordinatorActor", "ray::BrokerActor")


def cpu_seconds():
    """Of this process and of all that it started, Ray's own included, by title."""
    me, seconds = psutil.Process(), Counter()
    for process in (me, *me.children(recursive=True)):
        with suppress(psutil.Error, IndexError):
            title = "driver" if process is me else process.cmdline()[0].partition(".")[0]
            seconds[title] += sum(process.cpu_times()[:2])
    return seconds


def play(scenario, rounds=ROUNDS, **options):
    """The summary, and the processor time taken during the rounds."""
    marks = []

    def progress(done, total):
        if done in (0, total):
            marks.append(cpu_seconds())

    with TemporaryDirectory() as out:
        summary = bandmarket.run(scenario, rounds=rounds, out=out, progress=progress, **options)
    return summary, marks[1] - marks[0]


def speed():
    scenario, alone, in_zones = generated_market(ISLANDS, TERMINALS), [], []
    for _ in range(3):
        alone.append(play(scenario, runtime="local")[0])
        in_zones.append(play(scenario))
    if len({summary.digest for summary in (*alone, *(own for own, _ in in_zones))}) > 1:
        raise AssertionError("the digests differ")
    here = [1000 * summary.rounds_s / ROUNDS for summary in alone]
    there = [1000 * summary.rounds_s / ROUNDS for summary, _ in in_zones]
    summary = in_zones[0][0]
    yield Figure(
        "two million terminals a round, stored: on Ray, over one process",
        median(here) / median(there),
        "times",
        at_least=1.7,
        detail=f"{[round(ms) for ms in here]} and {[round(ms) for ms in there]} ms; "
        f"{summary.zones} zones and {summary.actors} hosts",
    )
    seconds = sum((own for _, own in in_zones), Counter())
    each = {t.rpartition("/")[2]: round(1000 * s / 3 / ROUNDS, 1) for t, s in seconds.most_common()}
    share = sum(seconds[title] for title in SERIAL) / seconds.total()
    reported = median(own.costs["serial_cpu_s"] / own.costs["cpu_s"] for own, _ in in_zones)
    if not 0.8 < reported / share < 1.25:
        raise AssertionError(f"the runs report a serial share of {reported:.1%}, not {share:.1%}")
    yield Figure(
        "serial_share: the broker proper and the driver, of all processor time",
        100 * share,
        "%",
        at_most=3,
        detail=f"{reported:.1%} without Ray's own processes; ms a round: {each}",
    )


def memory():
    with private_ray():
        small, large = (
            play(generated_market(10_000 * n, 1_000_000 * n), 12, zones=2 * n)[0] for n in (1, 10)
        )
    peaks = [summary.costs["largest_actor_bytes"] / 1e6 for summary in (small, large)]
    yield Figure(
        "the largest actor's memory, with ten times the map and the zones",
        peaks[1] / peaks[0],
        "times",
        at_most=1.5,
        detail=f"{peaks[0]:,.0f} and {peaks[1]:,.0f} MB",
    )


def measure():
    collect_seldom()
    yield from speed()
    yield from memory()
