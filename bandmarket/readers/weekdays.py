"""Days of the week in a traffic table, which are times and not places."""

from collections.abc import Sequence

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.readers.notes import listed
from bandmarket.readers.tables import Table, fold, folded
from bandmarket.readers.times import DAY_S

_WEEKS = (
    folded("monday tuesday wednesday thursday friday saturday sunday"),
    folded("montag dienstag mittwoch donnerstag freitag samstag sonntag"),
    folded("lundi mardi mercredi jeudi vendredi samedi dimanche"),
    folded("lunes martes miércoles jueves viernes sábado domingo"),
    folded("lunedì martedì mercoledì giovedì venerdì sabato domenica"),
    folded("weekday workday saturday sunday weekend holiday"),
    folded("weekdays workdays saturdays sundays weekends holidays"),
)
_HEADINGS = folded("weekday dayofweek dow wochentag")
_WORKING_DAYS = 5


def weekday_numbers(texts: Sequence[str]) -> dict[str, int] | None:
    """Each text's place in the week, if all are days in one language."""
    keys = {text: fold(text) for text in set(texts)}
    # Two letters may well be an operator's or a region's code, unless most of a week is there.
    shortest = 2 if len(keys) >= _WORKING_DAYS else 3
    for week in _WEEKS:
        days = {}
        for text, key in keys.items():
            day = next((at for at, name in enumerate(week) if name.startswith(key)), None)
            if day is None or len(key) < shortest:
                break
            days[text] = day
        else:
            return days or None
    return None


def weekday_column(table: Table, taken: Sequence[int]) -> tuple[int, dict[str, int]] | None:
    for column in (c for c in range(len(table.header)) if c not in taken):
        texts = table.texts(column)
        if fold(table.header[column]) in _HEADINGS and set(texts) <= set("01234567"):
            return column, {text: int(text) for text in set(texts)}
        if texts[0][:1].isalpha() and (days := weekday_numbers(texts)):
            return column, days
    return None


def successive_days(texts: Sequence[str], days: dict[str, int], notes: list[str]) -> Floats:
    """When each text's day starts. Days that the file lacks are passed over, and not made up."""
    present = sorted(set(days.values()))
    if len(present) > 1:
        names = {days[text]: text for text in sorted(days)}
        notes.append(f"read {listed(names[day] for day in present)} as successive days")
    return np.array([float(present.index(days[text]) * DAY_S) for text in texts])
