"""Registers that leave out the signs of their degrees, and those that pack them as DDMMSS."""

import re
from collections.abc import Callable

import numpy as np

from bandmarket.common.arrays import Bools, Floats
from bandmarket.readers.notes import Caution
from bandmarket.readers.tables import Table, fold, folded

_COUNTRY = folded("country countrycode countryname ctry cntry iso iso2 iso3 pays país land mcc")
_STATE = folded("st state statecode locstate locationstate")
_SOUTH_WEST = folded(
    "AR ARG Argentina BO BOL Bolivia CL CHL Chile PE PER Peru PY PRY Paraguay UY URY Uruguay "
    "BR BRA Brazil Brasil"
)
_WEST = _SOUTH_WEST + folded(
    "US USA UnitedStates UnitedStatesOfAmerica CA CAN Canada MX MEX Mexico PR PRI PuertoRico "
    "CO COL Colombia VE VEN Venezuela EC ECU Ecuador CR CRI CostaRica PA PAN Panama CU CUB Cuba "
    "GT GTM Guatemala HN HND Honduras NI NIC Nicaragua SV SLV ElSalvador JM JAM Jamaica "
    "DO DOM DominicanRepublic"
)
_SOUTH = _SOUTH_WEST + folded("AU AUS Australia NZ NZL NewZealand ZA ZAF SouthAfrica")
_US_STATES = folded(
    "AL AK AZ AR CA CO CT DE DC FL GA HI ID IL IN IA KS KY LA ME MD MA MI MN MS MO MT NE NV NH NJ "
    "NM NY NC ND OH OK OR PA RI SC SD TN TX UT VT VA WA WV WI WY"
)
# Mobile country codes that start with 3 or 7 are those of the Americas.
_AMERICAN_MCC = re.compile("[37][0-9][0-9]")


def unpacked_degrees(values: Floats, most: int) -> Floats:
    """The degrees of numbers written as DDMMSS, with NaN for those that cannot be."""
    degrees, rest = np.divmod(np.abs(values).clip(max=1e9), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    angles = degrees + minutes / 60 + seconds / 3600
    fits = (minutes < 60) & (seconds <= 60) & (angles <= most)
    return np.where(fits, np.copysign(angles, values), np.nan)


def names_a_country(table: Table) -> bool:
    """Whether a column puts most rows in a country whose hemisphere is known here."""
    in_a_country = _rows_of(table, _COUNTRY, lambda name: _is_west(name) or name in _SOUTH)
    return _most(in_a_country | _rows_of(table, _STATE, _US_STATES.__contains__))


def signed(
    table: Table, lon: Floats, lat: Floats, hemisphere: str | None, notes: list[str]
) -> tuple[Floats, Floats]:
    """With the signs that the option calls for, or else a column of countries or of US states."""
    if hemisphere is not None:
        west = hemisphere.endswith("W") and _most(lon > 0)
        south = hemisphere.startswith("S") and _most(lat > 0)
    else:
        # Guam and the last of the Aleutians do lie east.
        marianas = (lon > 144) & (lon < 147) & (lat < 21)
        mirrored = (lon > 30) & (lon < 170) & ~marianas
        # Other countries' states have some of the same codes.
        in_a_state = _rows_of(table, _STATE, _US_STATES.__contains__) & (lon > 66) & (lat > 24)
        due_west = mirrored & (in_a_state | _rows_of(table, _COUNTRY, _is_west))
        # Brazil reaches a little north of the equator.
        due_south = (lat > 6) & _rows_of(table, _COUNTRY, _SOUTH.__contains__)
        west, south = _most(due_west), _most(due_south)
        if (strays := (due_west & (not west)) | (due_south & (not south))).any():
            rows = table.list_rows(strays)
            notes.append(Caution(f"far from their country, so perhaps lacking a sign: {rows}"))
    turned = ["longitudes as west"] * west + ["latitudes as south"] * south
    if turned:
        note = f"read positive {' and '.join(turned)}"
        doubt = f"{note}, by the rows' country or state; --hemisphere NE keeps them as written"
        notes.append(note if hemisphere else Caution(doubt))
    return -lon if west else lon, -lat if south else lat


def _is_west(country: str) -> bool:
    return country in _WEST or _AMERICAN_MCC.fullmatch(country) is not None


def _rows_of(table: Table, headings: tuple[str, ...], fits: Callable[[str], bool]) -> Bools:
    rows = np.zeros(len(table), dtype=bool)
    for column, heading in enumerate(table.header):
        if fold(heading) in headings:
            texts = table.texts(column)
            fitting = {text for text in set(texts) if fits(fold(text))}
            rows |= np.array([text in fitting for text in texts])
    return rows


def _most(rows: Bools) -> bool:
    return bool(rows.mean() > 0.5)
