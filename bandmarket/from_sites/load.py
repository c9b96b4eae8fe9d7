"""Measured traffic as load profiles."""

from dataclasses import dataclass, replace

import numpy as np

from bandmarket.radio.traffic import DAILY_SHAPES, LoadCurves
from bandmarket.readers.names import name_key
from bandmarket.readers.notes import Caution, listed, loss
from bandmarket.readers.sites import unique_names
from bandmarket.readers.traffic import Traffic
from bandmarket.scenario.profiles import shape_of, steps_a_day

MEASURED = "measured"
_MOST_LEVELS = 500_000
_LONGEST_NAME = 150


@dataclass(frozen=True)
class MeasuredLoad:
    profiles: dict[str, dict[str, list[float]]]
    """Each profile's series by name."""
    own_profiles: dict[str, str]
    """The profile of each operator or activity that has a series of its name."""
    step_minutes: float
    start_hour: float
    minutes: float
    notes: list[str]


def measured_load(traffic: Traffic, followers: list[str], islands: int) -> MeasuredLoad:
    """Only the shapes are kept, since a file's unit says nothing of terminals.

    `followers` are the operators or the activities, which take a series of their name.
    """
    names = unique_names([name.strip()[:_LONGEST_NAME] or "unnamed" for name in traffic.names])
    rows = {name_key(name): row for row, name in enumerate(names)}
    own = {name: rows[name_key(name)] for name in followers if name_key(name) in rows}
    day = steps_a_day(traffic.step_minutes)
    # In the order of their names, so that the order of the file's rows does not matter.
    spare = sorted(
        set(range(len(names))) - set(own.values()) or own.values(), key=names.__getitem__
    )
    shared = spare[: max(1, min(islands, _MOST_LEVELS // day))]
    days = max(1, _MOST_LEVELS // (len(shared) + len(own)) // day)
    steps = min(traffic.values.shape[1], days * day)

    def series(row: int) -> tuple[str, list[float]]:
        return names[row], shape_of(traffic.values[row], traffic.step_minutes)[:steps].tolist()

    notes = []
    if unused := [names[row] for row in spare[len(shared) :] if row not in own.values()]:
        note = f"kept {len(shared):,} of {len(spare):,} series, and not {listed(unused)}"
        notes.append(loss(f"{note}; --series picks others", len(unused), len(spare)))
    if steps < traffic.values.shape[1]:
        notes.append(Caution(f"kept the first {days:,} days, so that the scenario stays small"))
    if own:
        notes.append(f"these follow the series of their name: {', '.join(own)}")
    profiles = {MEASURED: dict(map(series, shared))}
    profiles |= {f"{MEASURED}-{name}": dict([series(row)]) for name, row in own.items()}
    return MeasuredLoad(
        profiles=profiles,
        own_profiles={name: f"{MEASURED}-{name}" for name in own},
        step_minutes=traffic.step_minutes,
        start_hour=traffic.start_minute / 60,
        minutes=steps * traffic.step_minutes,
        notes=notes,
    )


def by_activity(
    load: MeasuredLoad, shapes: dict[str, str], shares: dict[str, float]
) -> tuple[MeasuredLoad, dict[str, float]]:
    """A profile for each activity, and the activities' shares of all traffic.

    One that has no series of its name takes, at each time, the part of the measured traffic that
    the built-in shapes give it. So places still differ, and together they follow the measurements.
    """
    measured = {name: np.array(levels) for name, levels in load.profiles[MEASURED].items()}
    steps = len(next(iter(measured.values())))
    starts = (load.start_hour * 60 + load.step_minutes * np.arange(steps)).tolist()
    usual = {
        name: LoadCurves.daily(shape).mean(starts, load.step_minutes)[:, 0]
        * (shares[name] / np.mean(DAILY_SHAPES[shape]))
        for name, shape in shapes.items()
    }
    whole = sum(usual.values())
    profiles, sizes = {}, {}
    for name in shapes:
        parts = {key: levels * usual[name] / whole for key, levels in measured.items()}
        sizes[name] = float(np.mean(list(parts.values())))
        made = {key: levels.round(4).tolist() for key, levels in parts.items()}
        profiles[f"{MEASURED}-{name}"] = load.profiles.get(f"{MEASURED}-{name}", made)
    if not load.own_profiles and (total := sum(sizes.values())):
        shares = {name: round(size / total, 4) for name, size in sizes.items()}
    own = {name: f"{MEASURED}-{name}" for name in shapes}
    return replace(load, profiles=profiles, own_profiles=own), shares
