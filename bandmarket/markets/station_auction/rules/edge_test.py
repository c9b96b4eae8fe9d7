"""Whether a station can be heard, given who else is on the air: the checker's geometry.

The stations on the air form a tree of boxes, so that far ones are weighed a box at a time. A
cell's edge is cut into arcs until each is proved good or a bad point is found.
"""

import math
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.radio.interference import Interference, Sinr, compass, in_space, z_order
from bandmarket.radio.lean_kernels import inlined, kernel

_ROUNDING = 1e-9
_SHORTEST_ARC = 1e-10
_STACK = 128
# The columns of a box: two corners, the mean of its stations and their variance, and their count.
_LOW, _HIGH, _MEAN, _VARIANCE, _COUNT = 0, 3, 6, 9, 10


class _Rule(NamedTuple):
    clearance: float
    """No interferer may be nearer than this."""
    radius: float = 0.0
    half_alpha: float = 0.0
    tolerance: float = math.inf


class _Air(NamedTuple):
    points: Floats
    compass: Floats
    boxes: Floats
    """A binary tree in heap order."""
    near: Floats
    """The interferers that are weighed one by one: the squared distance from the nearest point of
    the edge, how that grows round the edge, and the direction."""
    nodes: Ints
    arcs: Floats


class EdgeTest:
    """Stations are named by `rank`, their order along a space-filling curve."""

    def __init__(self, positions: Floats, interference: Interference) -> None:
        order = z_order(positions)
        self.rank = np.argsort(order)
        self._air = _Air(
            points=in_space(positions[order]),
            compass=compass(positions[order]),
            boxes=np.empty((4 * len(order), _COUNT + 1)),
            near=np.empty((len(order), 4)),
            nodes=np.empty(_STACK, np.int64),
            arcs=np.empty((_STACK, 2)),
        )
        if isinstance(interference, Sinr):
            self.rule = "falls below the SINR threshold in its cell"
            tolerance = interference.tolerance + _ROUNDING / interference.beta
            radius = float(interference.radius)
            self._rule = _Rule(radius, radius, interference.alpha / 2, tolerance)
        else:
            self.rule = "overlaps the channel of a station within the interference distance"
            self._rule = _Rule(float(interference.conflict_distance))
        self._question = (b"", b"")
        self._answer = np.zeros(0)

    def trouble(self, stations: Ints, on_air: Ints) -> Floats:
        """For each station, a bearing at which its cell is disturbed, or NaN if there is none."""
        on_air = np.sort(on_air)
        # Neighbouring channels often have the same holders.
        question = (stations.tobytes(), on_air.tobytes())
        if question != self._question:
            self._question, self._answer = question, np.empty(len(stations))
            distinct = on_air[np.concatenate([[True], on_air[1:] != on_air[:-1]])]
            _listen(self._rule, self._air, stations, distinct, self._answer)
        return self._answer


@kernel
def _listen(rule: _Rule, air: _Air, stations: Ints, on_air: Ints, bearings: Floats) -> None:
    _build_tree(air, on_air)
    for row in range(len(stations)):
        # Open ever more boxes, until the doubt about the rest no longer matters.
        opening, settled = 4.0, False
        while not settled:
            near, least, most = _gather(rule, air, on_air, stations[row], opening)
            if near < 0:
                bearings[row] = 0.0
                break
            bearings[row], settled = _search_edge(rule, air, near, least, most)
            opening *= 2.0


@inlined
def _leaves(on_air: Ints) -> int:
    leaves = 1
    while leaves < len(on_air):
        leaves *= 2
    return leaves


@inlined
def _build_tree(air: _Air, on_air: Ints) -> None:
    boxes, leaves = air.boxes, _leaves(on_air)
    for leaf in range(leaves):
        point = air.points[on_air[min(leaf, len(on_air) - 1)]]
        box = boxes[leaves + leaf]
        for axis in range(3):
            box[_LOW + axis] = box[_HIGH + axis] = box[_MEAN + axis] = point[axis]
        box[_VARIANCE], box[_COUNT] = 0.0, 1.0 if leaf < len(on_air) else 0.0
    for node in range(leaves - 1, 0, -1):
        box, left, right = boxes[node], boxes[2 * node], boxes[2 * node + 1]
        box[_COUNT] = left[_COUNT] + right[_COUNT]
        share = right[_COUNT] / max(box[_COUNT], 1.0)
        box[_VARIANCE] = (1 - share) * left[_VARIANCE] + share * right[_VARIANCE]
        for axis in range(3):
            box[_LOW + axis] = min(left[_LOW + axis], right[_LOW + axis])
            box[_HIGH + axis] = max(left[_HIGH + axis], right[_HIGH + axis])
            apart = right[_MEAN + axis] - left[_MEAN + axis]
            box[_MEAN + axis] = left[_MEAN + axis] + share * apart
            box[_VARIANCE] += share * (1 - share) * apart * apart


@inlined
def _gain(rule: _Rule, distance_squared: float) -> float:
    if distance_squared <= 0.0:
        return math.inf
    ratio = rule.radius * rule.radius / distance_squared
    if rule.half_alpha == 2.0:
        return ratio * ratio
    return ratio * math.sqrt(ratio) if rule.half_alpha == 1.5 else ratio**rule.half_alpha


@inlined
def _gather(
    rule: _Rule, air: _Air, on_air: Ints, station: int, opening: float
) -> tuple[int, float, float]:
    """List the near interferers, and bound the sum of the rest from below and above.

    The count is -1 if one of them is within the clearance.
    """
    here, leaves = air.points[station], _leaves(on_air)
    near, least, most, slope_east, slope_north = 0, 0.0, 0.0, 0.0, 0.0
    air.nodes[0], pending = 1, 1
    while pending:
        pending -= 1
        node = air.nodes[pending]
        box = air.boxes[node]
        if box[_COUNT] == 0 or (node >= leaves and on_air[node - leaves] == station):
            continue
        nearest = 0.0
        for axis in range(3):
            nearest += max(box[_LOW + axis] - here[axis], here[axis] - box[_HIGH + axis], 0.0) ** 2
        clear = nearest >= rule.clearance * rule.clearance
        if clear and rule.radius == 0.0:
            continue
        inner, spread = math.sqrt(nearest) - rule.radius, box[_VARIANCE] + rule.radius**2
        if clear and inner * inner > opening * opening * spread:
            # Taylor's theorem about the box's mean and the cell's centre.
            squared, east, north = _offset(air, station, box)
            signal = box[_COUNT] * _gain(rule, squared)
            bend = box[_COUNT] * _gain(rule, inner * inner) * rule.half_alpha * spread / inner**2
            least += signal - bend
            most += signal + bend * (2 * rule.half_alpha + 1)
            slope_east += signal * east / squared
            slope_north += signal * north / squared
        elif node < leaves:
            air.nodes[pending], air.nodes[pending + 1] = 2 * node, 2 * node + 1
            pending += 2
        elif clear:
            _note_near(rule, air, station, box, near)
            near += 1
        else:
            return -1, 0.0, 0.0
    tilt = 2 * rule.half_alpha * rule.radius * math.sqrt(slope_east**2 + slope_north**2)
    return near, least - tilt, most + tilt


@inlined
def _offset(air: _Air, station: int, box: Floats) -> tuple[float, float, float]:
    """From the station to a box's mean: the squared distance, and how far east and north."""
    squared = east = north = 0.0
    for axis in range(3):
        offset = box[_MEAN + axis] - air.points[station, axis]
        squared += offset * offset
        east += offset * air.compass[station, 0, axis]
        north += offset * air.compass[station, 1, axis]
    return squared, east, north


@inlined
def _note_near(rule: _Rule, air: _Air, station: int, leaf: Floats, row: int) -> None:
    squared, east, north = _offset(air, station, leaf)
    level = math.sqrt(east * east + north * north)
    air.near[row, 0] = (level - rule.radius) ** 2 + max(squared - level * level, 0.0)
    air.near[row, 1] = 2 * level * rule.radius
    air.near[row, 2] = east / level if level else 1.0
    air.near[row, 3] = north / level if level else 0.0


@inlined
def _search_edge(
    rule: _Rule, air: _Air, near: int, least: float, most: float
) -> tuple[float, bool]:
    """A bad bearing or NaN, and whether that answer holds for any far sum in [least, most]."""
    air.arcs[0, 0], air.arcs[0, 1], pending = 0.0, math.pi, 1
    while pending:
        pending -= 1
        middle, half = air.arcs[pending, 0], air.arcs[pending, 1]
        at_middle, on_arc = _weigh_arc(rule, air, near, middle, half)
        if at_middle + most > rule.tolerance:
            return middle, at_middle + least > rule.tolerance
        if on_arc + most > rule.tolerance and half > _SHORTEST_ARC:
            for side in (-0.5, 0.5):
                air.arcs[pending, 0], air.arcs[pending, 1] = middle + side * half, half / 2
                pending += 1
    return math.nan, True


@inlined
def _weigh_arc(
    rule: _Rule, air: _Air, near: int, middle: float, half: float
) -> tuple[float, float]:
    """Interference at an arc's middle, and with each interferer at its nearest on the arc."""
    east, north = math.cos(middle), math.sin(middle)
    cos_half, sin_half = math.cos(half), math.sin(half)
    at_middle = on_arc = 0.0
    for row in range(near):
        head_on, turning = air.near[row, 0], air.near[row, 1]
        towards_east, towards_north = air.near[row, 2], air.near[row, 3]
        along = towards_east * east + towards_north * north
        across = abs(towards_east * north - towards_north * east)
        closest = 1.0 if along >= cos_half else along * cos_half + across * sin_half
        at_middle += _gain(rule, head_on + turning * (1 - along))
        on_arc += _gain(rule, head_on + turning * (1 - closest))
    return at_middle, on_arc
