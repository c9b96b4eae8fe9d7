"""Broadcast transmitters, from a table or a map."""

from dataclasses import dataclass

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.readers.given_tables import File
from bandmarket.readers.options import PositionOptions
from bandmarket.readers.positions import read_positions
from bandmarket.readers.sites import row_names
from bandmarket.readers.tables import folded

# Only headings that state the unit: a plain "range" is as often in metres.
_COVERAGE = folded("coveragekm coverageradiuskm radiuskm rangekm")
LONGEST_REACH_KM = 1000


@dataclass(frozen=True)
class Transmitters:
    """One entry for each row. A mast often has several, one for each channel."""

    lon: Floats
    lat: Floats
    name: list[str]
    coverage_km: Floats
    """NaN where the file states none."""
    rows: int
    columns: dict[str, str]
    notes: tuple[str, ...]


def read_transmitters(path: File, options: PositionOptions | None = None) -> Transmitters:
    options = options or PositionOptions()
    located = read_positions(path, options, _COVERAGE)
    table, columns = located.table, located.columns
    names = row_names(table, options.name_column, "transmitter", columns)
    coverage_km = np.full(len(table), np.nan)
    if (column := table.find(_COVERAGE)) is not None:
        columns["coverage"] = table.label(column)
        coverage_km = table.numbers(column, options.decimal)
        if (wrong := (coverage_km <= 0) | (coverage_km > LONGEST_REACH_KM)).any():
            problem = f"is no radius; give kilometres, above 0 and up to {LONGEST_REACH_KM}"
            raise table.fault(int(wrong.argmax()), column, problem)
    return Transmitters(
        located.lon, located.lat, names, coverage_km, located.rows, columns, tuple(located.notes)
    )
