"""Who holds how much where, round by round, in a size that does not grow with the run."""

import math
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bandmarket.common.arrays import Array, Floats, Ints
from bandmarket.reports import charts
from bandmarket.reports.areas import areas_around, flattened, middle_of
from bandmarket.reports.colours import RAMP
from bandmarket.reports.groups import Groups
from bandmarket.reports.page import Map
from bandmarket.reports.timeline import Timeline, ratio
from bandmarket.reports.words import capital, count, number, sentences, when
from bandmarket.results.spreadsheet import csv_lines

_MOST_FRAMES, _LEAST_FRAMES = 120, 24
_MOST_PLACES = 2500
_MOST_VALUES = 600_000  # 1.6 MB, so that four maps and plotly.js stay under 15 MB
_LARGEST_CODE = 2**16 - 1


@dataclass(frozen=True)
class Points:
    """Islands, stations or users."""

    noun: str
    names: Sequence[str]
    positions_km: Floats
    on_globe: bool


class Layer(NamedTuple):
    """Something other than holdings to colour a map by."""

    name: str
    unit: str


class Atlas:
    """Gathers a map's frames. `capacity` is what there is to hold at a point, if that is fixed."""

    def __init__(
        self,
        points: Points,
        groups: Groups,
        timeline: Timeline,
        capacity: float | None = None,
        layers: Sequence[Layer] = (),
    ) -> None:
        self._points, self._groups, self._timeline = points, groups, timeline
        self._capacity = capacity
        positions = points.positions_km
        self._middle = middle_of(positions) if points.on_globe else None
        xy = flattened(positions, self._middle) if self._middle else positions[:, :2]
        # Places come before rounds: fewer rounds are shown so that more places can be.
        room, rounds = _MOST_VALUES // (len(groups) + 2 * len(layers)), timeline.rounds
        self._areas = areas_around(xy, min(_MOST_PLACES, room // min(rounds, _LEAST_FRAMES)))
        places = len(self._areas.centres)
        frames = min(rounds, _MOST_FRAMES, room // places)
        self._rounds = np.linspace(0, rounds - 1, frames).round().astype(int)
        # Each has one more frame, for the rounds that are not shown.
        self._units = np.zeros((frames + 1, places, len(groups)))
        self._layers = {layer: np.zeros((2, frames + 1, places)) for layer in layers}

    def _cells(self, rounds: Ints, points: Ints) -> Ints:
        """Positions in an array by frame and place."""
        first = rounds.min(initial=self._timeline.rounds - 1)
        span = np.arange(first, rounds.max(initial=first) + 1)
        frames = self._rounds.searchsorted(span)
        frames[self._rounds[frames] != span] = len(self._rounds)
        return (frames * len(self._areas.centres))[rounds - first] + self._areas.area_of[points]

    def add(self, rounds: Ints, points: Ints, agents: Ints, units: Array) -> None:
        cells = self._cells(rounds, points) * len(self._groups) + self._groups.group_of[agents]
        np.add.at(self._units.reshape(-1), cells, np.asarray(units, float))

    def add_to(
        self, layer: Layer, rounds: Ints, points: Ints, parts: ArrayLike, wholes: ArrayLike = 1.0
    ) -> None:
        """An area shows the sum of its `parts` over that of its `wholes`: by default, the mean."""
        cells = self._cells(rounds, points)
        for sums, amounts in zip(self._layers[layer], (parts, wholes), strict=True):
            np.add.at(sums.reshape(-1), cells, np.asarray(amounts, float))

    def map(self, title: str, unit: str) -> Map:
        areas, time, noun = self._areas, self._timeline, self._points.noun
        crowd = np.bincount(areas.area_of)
        held = np.concatenate([self._units[:-1], self._units.sum(axis=0)[None] / time.rounds])
        is_mean = bool(areas.square_km or self._capacity)
        each = held / crowd[:, None] if is_mean else held
        units, means = each[:-1], each[-1]
        is_whole = units.max() <= _LARGEST_CODE and not (units % 1).any()
        step = 1.0 if is_whole else float(units.max()) / _LARGEST_CODE
        totals = held.sum(axis=1) / (len(areas.area_of) if self._capacity else 1)
        layers = {layer: _by_frame(sums) for layer, sums in self._layers.items()}
        layers = {layer: own for layer, own in layers.items() if np.isfinite(own).any()}
        names, decimals = self._names(crowd), _decimals(areas.outlines)
        content: dict[str, Any] = {
            "x": areas.centres[:, 0].round(decimals).tolist(),
            "y": areas.centres[:, 1].round(decimals).tolist(),
            "outlines": [outline.round(decimals).ravel().tolist() for outline in areas.outlines],
            "places": names,
            "holders": self._groups.names,
            "colours": self._groups.colours,
            # In `moments`, `totals` and each layer, the whole run comes last.
            "moments": [f"Round {r:,}, {time.moment(r)}" for r in self._rounds.tolist()]
            + [f"Mean of all {time.rounds:,} rounds" if time.rounds > 1 else "The only round"],
            "unit": unit,
            "capacity": self._capacity,
            "largest": float(each.sum(axis=2).max()),
            "totals": totals.round(4).tolist(),
            "totalsAre": f"{unit} per {noun}" if self._capacity else f"{unit} in all",
            "step": step,
            "codes": _packed(np.rint(units / step), "<u2"),
            "means": _packed(means, "<f4"),
            "layers": [
                {**layer._asdict(), **_classes(own), "values": _packed(own, "<f4")}
                for layer, own in layers.items()
            ],
        }
        per = when(is_mean and (crowd > 1).any(), f" per {noun}")
        columns = {
            f"{n} ({unit}{per})": own for n, own in zip(content["holders"], means.T, strict=True)
        }
        columns |= {f"{layer.name} ({layer.unit})": own[-1] for layer, own in layers.items()}
        rows = zip(names, *map(charts.numbers, columns.values()), strict=True)
        csv = csv_lines([[capital(noun), *columns], *rows])
        return Map(title, content, self._note(unit), len(names) > 150, self._middle, csv)

    def _names(self, crowd: Ints) -> list[str]:
        noun, names = self._points.noun, self._points.names
        firsts = np.unique(self._areas.area_of, return_index=True)[1]
        return [
            names[first] if size == 1 else f"{names[first]} and {count(size - 1, f'more {noun}')}"
            for first, size in zip(firsts.tolist(), crowd.tolist(), strict=True)
        ]

    def _note(self, unit: str) -> str:
        noun, rounds, areas = self._points.noun, self._timeline.rounds, self._areas
        places = (
            f"Each area is the ground nearest to one {noun}; it does not show a signal's reach."
        )
        if areas.square_km:
            places = (
                f"The {count(len(areas.area_of), noun)} are binned into squares of "
                f"{number(areas.square_km)} km, each of which shows their mean."
            )
        stripes = f"Stripes divide an area's {unit} among its holders"
        stripes += when(self._capacity, "; the pale part is held by nobody") + "."
        thinned = (
            f"The slider stops at {len(self._rounds)} of the {rounds:,} rounds, evenly spaced."
        )
        return sentences(
            places, stripes, when(rounds > len(self._rounds), thinned), self._groups.note
        )


def _packed(values: Array, dtype: str) -> str:
    return b64encode(values.astype(dtype).tobytes()).decode()


def _decimals(outlines: Sequence[Floats]) -> int:
    """Enough to draw all but the smallest areas to a fiftieth of their width."""
    sample = outlines[:: len(outlines) // 100 + 1]
    small = np.quantile([np.ptp(outline[:, 0]) for outline in sample], 0.1)
    return math.ceil(-math.log10(small / 50))


def _by_frame(sums: Floats) -> Floats:
    parts, wholes = np.concatenate([sums[:, :-1], sums.sum(axis=1, keepdims=True)], axis=1)
    return ratio(parts, wholes)


def _classes(values: Floats) -> dict[str, Any]:
    """Ranges with about equally many areas, and the same in every round."""
    known = values[np.isfinite(values)].astype(np.float32)
    least, most = float(known.min()), float(known.max())
    # Many areas may have the very least or most, such as no price or full coverage.
    inner = known[(known > least) & (known < most)]
    cuts = np.quantile(inner, np.linspace(0, 1, len(RAMP) + 1)[1:-1]) if len(inner) else inner
    rounded = {float(f"{cut:.2g}") for cut in cuts}
    edges = sorted(edge for edge in rounded if least < edge <= most) or [most] * (least < most)
    ends = pairwise(map(number, [least, *edges, most]))
    labels = [low if low == high else f"{low} to {high}" for low, high in ends]
    shades = np.linspace(0, len(RAMP) - 1, len(labels)).round().astype(int)
    return {"edges": edges, "labels": labels, "colours": [RAMP[shade] for shade in shades]}
