"""Measured traffic as load profiles."""

from dataclasses import dataclass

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
    """The profile of each operator that has a series of its name."""
    step_minutes: float
    start_hour: float
    minutes: float
    notes: list[str]


def measured_load(traffic: Traffic, operators: list[str], islands: int) -> MeasuredLoad:
    """Only the shapes are kept, since a file's unit says nothing of terminals."""
    names = unique_names([name.strip()[:_LONGEST_NAME] or "unnamed" for name in traffic.names])
    rows = {name_key(name): row for row, name in enumerate(names)}
    own = {name: rows[name_key(name)] for name in operators if name_key(name) in rows}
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
        notes.append(f"operators that follow the series of their name: {', '.join(own)}")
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
