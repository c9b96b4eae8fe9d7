"""Who holds how much where, round by round, in a size that does not grow with the run."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bandmarket.common.arrays import Array, Floats, Ints
from bandmarket.reports.groups import Groups
from bandmarket.reports.page import Map
from bandmarket.reports.timeline import Timeline
from bandmarket.reports.words import count, number, sentences, when

_MOST_FRAMES = 120
_MOST_PLACES = 1500
_MOST_VALUES = 700_000  # 1.9 MB, so that four maps and plotly.js stay well under 15 MB
_MOST_SQUARES_ACROSS = 100
_LARGEST_CODE = 2**16 - 1
_EARTH_RADIUS_KM = 6371.0


@dataclass(frozen=True)
class Points:
    """Islands, stations or users."""

    noun: str
    names: Sequence[str]
    positions_km: Floats
    on_globe: bool


class Atlas:
    """Gathers a map's frames. `capacity` is what there is to hold at a point, if that is fixed."""

    def __init__(
        self, points: Points, groups: Groups, timeline: Timeline, capacity: float | None = None
    ) -> None:
        self._points, self._groups, self._timeline, self._capacity = (
            points,
            groups,
            timeline,
            capacity,
        )
        rounds = timeline.rounds
        self._rounds = np.linspace(0, rounds - 1, min(rounds, _MOST_FRAMES)).round().astype(int)
        most = min(_MOST_PLACES, _MOST_VALUES // (len(self._rounds) * len(groups)))
        self._xy, self._place_of, self._square_km = _places(_flatten(points), most)
        self._units = np.zeros((len(self._rounds), len(self._xy), len(groups)))

    def add(self, rounds: Ints, points: Ints, agents: Ints, units: Array) -> None:
        frames = self._rounds.searchsorted(rounds)
        _, places, groups = self._units.shape
        cells = (frames * places + self._place_of[points]) * groups + self._groups.group_of[agents]
        is_shown = self._rounds[frames] == rounds
        np.add.at(self._units.reshape(-1), cells, np.multiply(units, is_shown, dtype=float))

    def map(self, title: str, unit: str) -> Map:
        crowd = np.bincount(self._place_of)
        is_mean = bool(self._square_km or self._capacity)
        units = self._units / crowd[:, None] if is_mean else self._units
        is_whole = units.max() <= _LARGEST_CODE and not (units % 1).any()
        step = 1.0 if is_whole else float(units.max()) / _LARGEST_CODE
        totals = self._units.sum(axis=1)
        content: dict[str, Any] = {
            "x": self._xy[:, 0].round(4).tolist(),
            "y": self._xy[:, 1].round(4).tolist(),
            "places": self._names(crowd),
            "spacing": self._square_km or _spacing(self._xy),
            "binned": bool(self._square_km),
            "holders": self._groups.names,
            "colours": self._groups.colours,
            "moments": [f"Round {r:,}, {self._timeline.moment(r)}" for r in self._rounds.tolist()],
            "first": _most_telling(totals),
            "unit": unit,
            "capacity": self._capacity,
            "largest": float(units.sum(axis=2).max()),
            "totals": (totals / (len(self._place_of) if self._capacity else 1)).round(3).tolist(),
            "totalsAre": f"{unit}, mean per {self._points.noun}"
            if self._capacity
            else f"{unit} in all",
            "step": step,
            "codes": b64encode(np.rint(units / step).astype("<u2").tobytes()).decode(),
        }
        return Map(title, content, self._note(unit), wide=len(self._xy) > 150)

    def _names(self, crowd: Ints) -> list[str]:
        noun, names = self._points.noun, self._points.names
        firsts = np.unique(self._place_of, return_index=True)[1]
        return [
            names[first] if size == 1 else f"{names[first]} and {count(size - 1, f'more {noun}')}"
            for first, size in zip(firsts.tolist(), crowd.tolist(), strict=True)
        ]

    def _note(self, unit: str) -> str:
        noun, rounds = self._points.noun, self._timeline.rounds
        if self._square_km:
            places = (
                f"The {count(len(self._place_of), noun)} are binned into squares of "
                f"{number(self._square_km)} km. The coloured area of each shows the mean {unit} "
                "held in it."
            )
        elif self._capacity:
            places = f"Each circle is one {noun}'s {unit}; the pale part is held by nobody."
        else:
            places = f"The area of a circle shows the {unit} held there."
        thinned = (
            f"The slider stops at {len(self._rounds)} of the {rounds:,} rounds, evenly spaced."
        )
        return sentences(places, when(rounds > len(self._rounds), thinned), self._groups.note)


def _flatten(points: Points) -> Floats:
    """Kilometres east and north; on the globe, true in distance and bearing from the middle."""
    if not points.on_globe:
        return points.positions_km[:, :2]
    rays = points.positions_km / np.linalg.norm(points.positions_km, axis=1, keepdims=True)
    x, y, z = rays.mean(axis=0)
    lon, lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    plane = np.column_stack([rays @ east, rays @ np.cross(up, east)])
    sine = np.linalg.norm(plane, axis=1)
    return plane * (_EARTH_RADIUS_KM * np.arctan2(sine, rays @ up) / sine.clip(1e-12))[:, None]


def _places(xy: Floats, most: int) -> tuple[Floats, Ints, float]:
    """Where to draw, the place of each point, and the side of a square if points are binned."""
    spots, place_of = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    if len(spots) <= most:
        return np.column_stack([spots.real, spots.imag]), place_of, 0.0
    side = np.ptp(xy, axis=0).max() / _MOST_SQUARES_ACROSS
    corner, width = xy.min(axis=0), 2 * _MOST_SQUARES_ACROSS
    while True:
        side = float(f"{side:.2g}")
        keys = ((xy - corner) // side).astype(np.int64) @ (width, 1)
        if np.count_nonzero(np.bincount(keys)) <= most:
            squares, place_of = np.unique(keys, return_inverse=True)
            return (
                corner + (np.column_stack(np.divmod(squares, width)) + 0.5) * side,
                place_of,
                side,
            )
        side *= 1.12


def _spacing(xy: Floats) -> float:
    """The distance between near neighbours, which sets the size of the circles."""
    if len(xy) == 1:
        return 1.0
    spots = xy[:, 0] + 1j * xy[:, 1]
    nearest = np.sort([np.partition(abs(spots - spot), 1)[1] for spot in spots])
    return float(nearest[len(nearest) // 2])


def _most_telling(totals: Floats) -> int:
    """The frame to open on: much is held, and by many."""
    return int(np.sqrt(totals.clip(0)).sum(axis=1).argmax())
