"""Latitudes and longitudes as text: decimal, in minutes and seconds, or both in one field."""

import json
import re
from collections.abc import Sequence
from typing import Literal

from bandmarket.readers.numbers import parse_number
from bandmarket.readers.wkb import wkb_points

Axis = Literal["lon", "lat"]

_HEMISPHERES = {"lon": "EW", "lat": "NS"}
_PART = r"(?:\d{1,3}(?:[.,]\d*)?|\.\d+)"
_SEXAGESIMAL = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<degrees>{_PART})"
    rf"(?:(?: ?[°d:-] ?| )(?P<minutes>{_PART})(?:(?: ?['m:-] ?| )(?P<seconds>{_PART}))?)?"
    r" ?(?:°|''|'|\"|d|m)?"
)
_PACKED = re.compile(r"(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?)")
_DECIMAL = re.compile(r"-?[0-9]{1,3}\.[0-9]+")
_NO_EXPONENT = re.compile(r"\d{1,3}E\d{4}")
_SYMBOLS = str.maketrans("º˚′’‘´`″”“−–\xa0", "°°'''''\"\"\"-- ")
_WKT_POINT = re.compile(r"(?:SRID=\d+;)?POINT ?Z?M? ?\( ?(\S+) (\S+)(?: \S+){0,2}? ?\)", re.I)
_AXIS_KEYS = (
    ("lon", "lat"),
    ("lng", "lat"),
    ("long", "lat"),
    ("longitude", "latitude"),
    ("x", "y"),
)
_LONGEST_FIELD = 300


def abbreviated(text: str) -> str:
    """With a letter in place of the name of a hemisphere."""
    return re.sub("(?i)north|south|east|west", lambda name: name[0][0].upper(), text)


def parse_degrees(text: str, axis: Axis) -> float | None:
    """Signed degrees, or None if `text` is not an angle on this axis."""
    if _DECIMAL.fullmatch(text):  # By far the commonest form, so it takes the short way.
        return float(text)
    if len(text) > _LONGEST_FIELD:
        return None
    # Without spaces, since 54 123 is no angle; a comma in an angle is always decimal.
    plain = " " not in text and not _NO_EXPONENT.fullmatch(text)
    if plain and (number := parse_number(text)) is not None:
        return number
    text = " ".join(abbreviated(text).translate(_SYMBOLS).replace("deg", "°").split())
    text = re.sub(r"(m ?[\d.,]+ ?)s", r"\1 ", text)
    letters = re.findall("[NSEW]", text.upper())
    if len(letters) > 1 or (letters and letters[0] not in _HEMISPHERES[axis]):
        return None
    if letters:
        # Radio regulators write 54N2349 and 542349N.
        text = re.sub(r"(?<=\d)[NSEWnsew](\d\d) ?(\d\d)", r" \1 \2", text)
        text = re.sub("[NSEWnsew]", " ", text).rstrip(" -").lstrip()
        if packed := _PACKED.fullmatch(text):
            text = " ".join(packed.groups())
    found = _SEXAGESIMAL.fullmatch(text.strip())
    if not found or (found["sign"] == "-" and letters in (["N"], ["E"])):
        return None
    written = [part for part in found.group("degrees", "minutes", "seconds") if part]
    parts = [float(part.replace(",", ".")) for part in written]
    if any(part > 60 for part in parts[1:]) or not all(part.isdigit() for part in written[:-1]):
        return None
    angle = sum(part / 60**place for place, part in enumerate(parts))
    return -angle if found["sign"] == "-" or letters in (["S"], ["W"]) else angle


def parse_point(text: str) -> tuple[float, float] | None:
    """The x and y of a point in WKT, hex WKB or GeoJSON, or of {'lon': 2.3, 'lat': 48.9}."""
    if len(text) > _LONGEST_FIELD:
        return None
    if found := _WKT_POINT.fullmatch(" ".join(text.split())):
        parts: Sequence[object] = found.groups()
    elif text.startswith("{"):
        parts = _named_parts(text)
    else:
        points = wkb_points(text) or []
        parts = points[0] if len(points) == 1 else ()
    numbers = [parse_number(str(part)) for part in parts[:2]]
    if len(numbers) < 2 or numbers[0] is None or numbers[1] is None:
        return None
    return numbers[0], numbers[1]


def _named_parts(text: str) -> Sequence[object]:
    try:
        # pandas saves a column of dictionaries as Python prints them.
        named = {key.lower(): part for key, part in json.loads(text.replace("'", '"')).items()}
    except (ValueError, RecursionError):
        return ()
    if isinstance(named.get("coordinates"), list):
        return named["coordinates"]
    return next(([named[x], named[y]] for x, y in _AXIS_KEYS if x in named and y in named), ())


def split_pair(text: str) -> tuple[str, str] | None:
    """The two halves of a field such as "48.86, 2.33" or 48°51'N 2°20'E."""
    text = text.strip("()[] ")
    if len(text) > _LONGEST_FIELD or text.startswith("{"):
        return None
    spaced = re.split(",? +", text)
    if len(spaced) == 2 and all(parse_number(half) is not None for half in spaced):
        return spaced[0], spaced[1]
    after_a_letter = r"(?<=[NSEW])[ ,;/]*(?=\d)" if text[:1].isdigit() else r"[ ,;/]+(?=[NSEW])"
    for separator in (" ?[;/|] ?", " ?, ", ",", after_a_letter, " +"):
        halves = re.split(separator, text)
        # A lone 48,86 is one number with a decimal comma.
        if len(halves) == 2 and all(halves) and parse_number(text) is None:
            return halves[0], halves[1]
    return None
