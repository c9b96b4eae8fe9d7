"""The place names and boundaries that a user gives, laid over a report's maps."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError, warn
from bandmarket.radio.positions import geocentric_km
from bandmarket.readers.archives import read_content
from bandmarket.readers.given_tables import File, given_table
from bandmarket.readers.options import PositionOptions
from bandmarket.readers.positions import locate
from bandmarket.readers.sites import row_names
from bandmarket.readers.text import log_notes
from bandmarket.reports.areas import flattened
from bandmarket.reports.borders import Border, read_borders
from bandmarket.reports.page import Block, Map, Report

_MOST_LABELS = 2000
_MOST_CORNERS = 25_000
_FINEST = 8000
"""Corners are moved to a grid with this many steps across the map, or fewer if they are many."""
_MARGIN = 0.5
"""How far beyond its areas a map may show, as a share of its width."""


class _Places(NamedTuple):
    names: list[str]
    positions_km: Floats


@dataclass(frozen=True)
class Backdrop:
    places: _Places | None
    borders: list[Border]

    @classmethod
    def read(cls, places: Any, boundaries: Any) -> "Backdrop":
        """Each is a file, a table that was given in Python, or None."""
        named = None
        if places is not None:
            named = _read_places(given_table(places, "the table of places") or Path(places))
        return cls(named, [] if boundaries is None else read_borders(boundaries))

    def behind(self, report: Report) -> Report:
        blocks = (block for section in report.sections for block in section.blocks)
        if not any(isinstance(block, Map) and block.middle for block in blocks):
            raise InputError(
                "this report has no map on the globe, so it cannot show places or boundaries; "
                "they need a run whose islands have `lon` and `lat`"
            )
        sections = [replace(s, blocks=list(map(self._behind, s.blocks))) for s in report.sections]
        return replace(report, sections=sections)

    def _behind(self, block: Block) -> Block:
        if not isinstance(block, Map) or block.middle is None:
            return block
        corners = np.concatenate(block.content["outlines"]).reshape(-1, 2)
        width, content = float(np.ptp(corners, axis=0).max()), dict(block.content)
        box = corners.min(axis=0) - _MARGIN * width, corners.max(axis=0) + _MARGIN * width
        if self.places:
            xy = flattened(self.places.positions_km, block.middle)
            near = np.flatnonzero(((xy >= box[0]) & (xy <= box[1])).all(axis=1))
            if not len(near):
                warn(f"none of the places is on the map “{block.title}”; check their positions")
            elif len(near) > _MOST_LABELS:
                warn(f"a map has only the first {_MOST_LABELS:,} places; put the main ones first")
            names = self.places.names
            content["labels"] = [[names[n], *xy[n].round(3).tolist()] for n in near[:_MOST_LABELS]]
        if self.borders:
            content |= _drawn(self.borders, block.middle, box, width)
            if not content["borders"]:
                warn(f"none of the boundaries is on the map “{block.title}”; check their positions")
        note = " What lies outside the boundaries is faded." * bool(content.get("regions"))
        return replace(block, content=content, note=block.note + note)


def _read_places(path: File) -> _Places:
    located = locate(read_content(path), path, PositionOptions(), (), with_areas=True)
    names = row_names(located.table, None, "", located.columns)
    if "name" not in located.columns:
        raise InputError(f"{path} has no column of names; give one the heading `name`")
    log_notes(str(path), located.notes)
    # A row with no name was given its number.
    named = [row for row, name in enumerate(names) if name != f"-{row + 1}"]
    positions = geocentric_km(located.lon, located.lat)
    return _Places([names[row] for row in named], positions[named])


def _drawn(
    borders: list[Border], middle: tuple[float, float], box: tuple[Floats, Floats], width: float
) -> dict[str, Any]:
    """The lines that come near the map; and by polygon, which of those are its rings."""
    lines = [line for border in borders for line in border.lines]
    xy = flattened(geocentric_km(*np.concatenate(lines).T), middle)
    flat = np.split(xy, np.cumsum([len(line) for line in lines])[:-1])
    owners = [number for number, border in enumerate(borders) for _ in border.lines]
    near = [
        (owner, line)
        for owner, line in zip(owners, flat, strict=True)
        if (line.max(axis=0) >= box[0]).all() and (line.min(axis=0) <= box[1]).all()
    ]
    step = width / _FINEST
    while True:
        near = [(owner, own) for owner, line in near if len(own := _on_grid(line, step)) > 1]
        if sum(len(line) for _, line in near) <= _MOST_CORNERS:
            break
        step *= 2
    regions: dict[int, list[int]] = {}
    for ring, (owner, _) in enumerate(near):
        if borders[owner].is_closed:
            regions.setdefault(owner, []).append(ring)
    decimals = 1 - int(np.floor(np.log10(step)))
    shown = [line.round(decimals).ravel().tolist() for _, line in near]
    return {"borders": shown, "regions": list(regions.values())}


def _on_grid(line: Floats, step: float) -> Floats:
    """Neighbours that share a border get the same corners, so no gap opens between them."""
    corners = np.rint(line / step)
    return step * corners[np.diff(corners, axis=0, prepend=np.nan).any(axis=1)]
