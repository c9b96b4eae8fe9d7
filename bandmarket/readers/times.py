"""Dates and times in their common spellings, as seconds on the local clock."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError, suggest
from bandmarket.readers.numbers import parse_number
from bandmarket.readers.options import DateOrder
from bandmarket.readers.tables import Table, fold, words

DAY_S = 86_400
EPOCH = datetime(1970, 1, 1)

_CLOCK = re.compile(
    r"(?<![\d:])(?P<hour>\d{1,2})"
    r"(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|h\b|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>z\b|(?:utc|gmt)? ?[-+]\d{1,2}(?::?\d\d)?\b|utc|gmt)?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _]?(\d\d)(\d\d)?(\d\d)?(z|[-+]\d{4})?)?")
_DOTTED_CLOCK = re.compile(r"(?<=\d )(\d{1,2})\.(\d\d)(?:\.(\d\d))?$")
_RANGE_END = re.compile(r"(?<=:\d\d) ?[-–] ?\d{1,2}:\d\d$")
_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_FILLERS = {"t", "st", "nd", "rd", "th", "of", "at", "de", "uhr"}
# These say that the clock is already the local one.
_LOCAL_ZONES = re.compile(r"[cew]es?t|[ecmp][sd]t|[bijk]st|ae[sd]t|msk")
_UNITS_S = {
    **dict.fromkeys(["hour", "hours", "hourofday", "hr", "h", "heure", "stunde", "hora"], 3600),
    **dict.fromkeys(["minute", "minutes", "minuteofday", "min"], 60),
    **dict.fromkeys(["second", "seconds", "sec", "s"], 1),
}
_SPREADSHEET_EPOCH_DAYS = 25_569


@dataclass(frozen=True)
class Clock:
    """How to read a file's times, and the zone to give them in."""

    date_order: DateOrder | None = None
    zone: tzinfo | None = None
    utc: bool = False
    """Whether times that state no offset are in UTC."""


@dataclass(frozen=True)
class Times:
    seconds: Floats
    """On the local clock: from 1970 if `dated`, or else from the first midnight."""
    dated: bool
    in_utc: bool = False
    """Whether the times are UTC for want of a local zone."""


@dataclass(frozen=True)
class _Written:
    """A time taken apart. Which of the `numbers` is the day may depend on the other rows."""

    numbers: tuple[str, ...]
    month: int | None
    clock_s: float
    offset_s: int | None
    dotted: bool


def find_zone(name: str) -> tzinfo:
    try:
        return UTC if name.upper() == "UTC" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggest(name, sorted(available_timezones()))
        raise InputError(f"unknown time zone {name!r}: {hint}") from None


def is_time(text: str) -> bool:
    return _take_apart(text) is not None


def read_times(table: Table, column: int, clock: Clock) -> Times:
    texts = table.texts(column)
    if parse_number(texts[0]) is not None and not all(map(_is_compact, texts[:50])):
        return _counted_times(table, column, clock)
    written: dict[str, _Written] = {}
    for row, text in enumerate(texts):
        if text not in written:
            if (parts := _take_apart(text)) is None:
                raise table.fault(row, column, "is not a time; write it like 2024-03-31 14:00")
            written[text] = parts
    dated = bool(written[texts[0]].numbers)
    offsets = {
        parts.offset_s: text for text, parts in written.items() if parts.offset_s is not None
    }
    # An hour's difference is summer time, on one local clock.
    if clock.zone is None and offsets and max(offsets) - min(offsets) > 3600:
        problem = "is in another zone than other rows; give the market's with --time-zone"
        raise table.fault(texts.index(offsets[max(offsets)]), column, problem)
    order = clock.date_order or _date_order(table, column, written)
    seconds = {}
    for text, parts in written.items():
        try:
            seconds[text] = _local_seconds(parts, order, dated, clock)
        except (ValueError, OverflowError):
            problem = f"is no date when read {order}, like the rest; correct it or set --date-order"
            raise table.fault(texts.index(text), column, problem) from None
    in_utc = clock.zone is None and all(parts.offset_s == 0 for parts in written.values())
    return Times(np.array([seconds[text] for text in texts]), dated, in_utc)


def _counted_times(table: Table, column: int, clock: Clock) -> Times:
    """Times that are plain numbers: hours, Unix times or a spreadsheet's days."""
    numbers = table.numbers(column)
    typical = float(np.median(np.nan_to_num(numbers)))
    units = [size for unit, size in _UNITS_S.items() if unit in words(table.header[column])]
    unix = 1e8 < typical < 1e19
    if unix:
        seconds = numbers / next(10**power for power in (0, 3, 6, 9) if typical < 10**power * 1e10)
    elif units:
        seconds = numbers.clip(-1, 1e12) * units[0]
    elif 30_000 < typical < 80_000:
        seconds = (numbers.clip(-1, 1e12) - _SPREADSHEET_EPOCH_DAYS) * DAY_S
    else:
        problem = "is a time with no unit; head the column 'hour' or 'minute', or write dates"
        raise table.fault(0, column, problem)
    if (wrong := ~((seconds >= 0) & (seconds < 1e10))).any():
        raise table.fault(int(wrong.argmax()), column, "is not a time like the rest; correct it")
    dated = unix or not units
    if clock.zone and (unix or (clock.utc and dated)):
        moments, rows = np.unique(seconds, return_inverse=True)
        seconds = np.array([_on_local_clock(moment, clock.zone) for moment in moments])[rows]
    return Times(seconds, dated, unix and clock.zone is None)


def _is_compact(text: str) -> bool:
    found = _COMPACT.fullmatch(text)
    return found is not None and "01" <= found[2] <= "12" and "01" <= found[3] <= "31"


def _take_apart(text: str) -> _Written | None:
    text = " ".join(text.lower().removeprefix("'").split())
    if len(text) > 80:
        return None
    if found := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = found.groups("")
        text = f"{year}-{month}-{day} {hour or 0}:{minute or '00'}:{second or '00'}{zone}"
    text = _DOTTED_CLOCK.sub(lambda clock: ":".join(clock.groups("00")), text)
    if _CLOCK.match(text):
        # With no date before it, 08:00-09:00 is an hour's span and not an offset.
        text = _RANGE_END.sub("", text)
    clock = _CLOCK.search(text)
    clock_s = _clock_seconds(clock) if clock else 0.0
    rest = f"{text[: clock.start()]} {text[clock.end() :]}" if clock else text
    numbers = tuple(re.findall(r"[0-9]+", rest))
    months = [_month(word) for word in map(fold, re.findall(r"[^\W\d_]+", rest)) if _counts(word)]
    whole_date = len(numbers) + len(months) == 3 and len(months) <= 1 and None not in months
    if clock_s is None or not (whole_date or (clock and not numbers and not months)):
        return None
    offset_s = _offset_seconds(clock["zone"]) if clock and clock["zone"] else None
    dotted = re.search(r"\d\. ?\d", rest) is not None
    return _Written(numbers, months[0] if months else None, clock_s, offset_s, dotted)


def _counts(word: str) -> bool:
    weekday = len(word) >= 3 and any(day.startswith(word) for day in _WEEKDAYS)
    return not (weekday or word in _FILLERS or _LOCAL_ZONES.fullmatch(word))


def _month(word: str) -> int | None:
    fitting = [at for at, names in enumerate(_MONTH_NAMES, start=1) if f" {word}" in f" {names}"]
    return fitting[0] if len(fitting) == 1 and len(word) >= 3 else None


def _clock_seconds(clock: re.Match[str]) -> float | None:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (clock["half"] == "p")
    seconds = hour * 3600 + minute * 60 + second
    return seconds if minute < 60 and second <= 60 and seconds <= DAY_S else None


def _offset_seconds(zone: str) -> int:
    found = re.search(r"([-+])(\d{1,2}?):?(\d\d)?$", zone)
    if not found:
        return 0
    return int(found[1] + "1") * (int(found[2]) * 3600 + int(found[3] or 0) * 60)


def _date_order(table: Table, column: int, written: dict[str, _Written]) -> DateOrder:
    unsettled = {
        text: parts
        for text, parts in written.items()
        if len(parts.numbers) == 3 and len(parts.numbers[0]) <= 2
    }
    for parts in unsettled.values():
        first, second = map(int, parts.numbers[:2])
        if max(first, second) > 12:
            return "day-first" if first > 12 else "month-first"
    for text, parts in unsettled.items():
        # Nobody who writes dates with dots puts the month first.
        if not parts.dotted and int(parts.numbers[0]) != int(parts.numbers[1]):
            raise table.fault(
                table.texts(column).index(text),
                column,
                "is ambiguous, and no other date tells the day from the month; "
                "set --date-order to day-first or month-first",
            )
    return "day-first" if unsettled else "year-first"


def _local_seconds(parts: _Written, order: DateOrder, dated: bool, clock: Clock) -> float:
    if dated != bool(parts.numbers):
        raise ValueError("some rows have dates and others have none")
    if not dated:
        return parts.clock_s
    seconds = (_date(parts, order) - EPOCH.date()).days * DAY_S + parts.clock_s
    if clock.zone is None or (parts.offset_s is None and not clock.utc):
        return seconds
    return _on_local_clock(seconds - (parts.offset_s or 0), clock.zone)


def _date(parts: _Written, order: DateOrder) -> date:
    numbers = [int(number) for number in parts.numbers]
    year_first = len(parts.numbers[0]) == 4
    if parts.month is not None:
        day, year = reversed(numbers) if year_first else numbers
        month = parts.month
    elif year_first or order == "year-first":
        year, month, day = numbers
    elif order == "day-first":
        day, month, year = numbers
    else:
        month, day, year = numbers
    if year < 100:
        year += 2000 if year < 70 else 1900
    if not 1900 <= year < 2300:
        raise ValueError("not a year in which traffic is measured")
    return date(year, month, day)


def _on_local_clock(unix_s: float, zone: tzinfo) -> float:
    moment = EPOCH.replace(tzinfo=UTC) + timedelta(seconds=unix_s)
    return (moment.astimezone(zone).replace(tzinfo=None) - EPOCH).total_seconds()
