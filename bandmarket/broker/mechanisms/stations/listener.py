"""Whether a station can be heard, given who else is on the air: the checker's geometry.

The stations on the air form a tree of boxes, so that far ones are weighed a box at a time. A
cell's edge is cut into arcs until each is proved good or a bad point is found.
"""

import math
from typing import NamedTuple

import numpy as np

from bandmarket.broker.mechanisms.stations.kernels import inlined, kernel
from bandmarket.common.arrays import Floats, Ints
from bandmarket.radio.interference import Interference, Sinr, compass, in_space, z_order

_ROUNDING = 1e-9
_SHORTEST_ARC = 1e-10
_STACK = 128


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
    """A binary tree in heap order: lowest corner, highest corner, and stations inside."""
    near: Floats
    """Distance and unit direction of the interferers that are weighed one by one."""
    nodes: Ints
    arcs: Floats


class Listener:
    """Stations are named by `rank`, their order along a space-filling curve."""

    def __init__(self, positions: Floats, interference: Interference) -> None:
        order = z_order(positions)
        self.rank = np.argsort(order)
        self._air = _Air(
            points=in_space(positions[order]),
            compass=compass(positions[order]),
            boxes=np.empty((4 * len(order), 7)),
            near=np.empty((len(order), 3)),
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
        opening, settled = 2.0, False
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
        for axis in range(3):
            boxes[leaves + leaf, axis] = boxes[leaves + leaf, 3 + axis] = point[axis]
        boxes[leaves + leaf, 6] = leaf < len(on_air)
    for node in range(leaves - 1, 0, -1):
        left, right = boxes[2 * node], boxes[2 * node + 1]
        for axis in range(3):
            boxes[node, axis] = min(left[axis], right[axis])
            boxes[node, 3 + axis] = max(left[3 + axis], right[3 + axis])
        boxes[node, 6] = left[6] + right[6]


@inlined
def _gain(rule: _Rule, distance_squared: float) -> float:
    if distance_squared <= 0.0:
        return math.inf
    ratio = rule.radius * rule.radius / distance_squared
    return ratio * ratio if rule.half_alpha == 2.0 else ratio**rule.half_alpha


@inlined
def _gather(
    rule: _Rule, air: _Air, on_air: Ints, station: int, opening: float
) -> tuple[int, float, float]:
    """List the near interferers, and bound the sum of the rest from below and above.

    The count is -1 if one of them is within the clearance.
    """
    here, leaves = air.points[station], _leaves(on_air)
    near, least, most = 0, 0.0, 0.0
    air.nodes[0], pending = 1, 1
    while pending:
        pending -= 1
        node = air.nodes[pending]
        box = air.boxes[node]
        if box[6] == 0 or (node >= leaves and on_air[node - leaves] == station):
            continue
        nearest = furthest = 0.0
        for axis in range(3):
            below, above = box[axis] - here[axis], here[axis] - box[3 + axis]
            nearest += max(below, above, 0.0) ** 2
            furthest += min(below, above) ** 2
        clear = nearest >= rule.clearance * rule.clearance
        if clear and rule.radius == 0.0:
            continue
        inner, outer = math.sqrt(nearest) - rule.radius, math.sqrt(furthest) + rule.radius
        if clear and inner > opening * (outer - inner):
            least += box[6] * _gain(rule, outer * outer)
            most += box[6] * _gain(rule, inner * inner)
        elif node < leaves:
            air.nodes[pending], air.nodes[pending + 1] = 2 * node, 2 * node + 1
            pending += 2
        elif clear:
            _note_near(air, station, node, near, math.sqrt(nearest))
            near += 1
        else:
            return -1, 0.0, 0.0
    return near, least, most


@inlined
def _note_near(air: _Air, station: int, leaf: int, row: int, distance: float) -> None:
    east = north = 0.0
    for axis in range(3):
        offset = air.boxes[leaf, axis] - air.points[station, axis]
        east += offset * air.compass[station, 0, axis]
        north += offset * air.compass[station, 1, axis]
    length = math.sqrt(east * east + north * north)
    air.near[row, 0] = distance
    air.near[row, 1] = east / length if length else 1.0
    air.near[row, 2] = north / length if length else 0.0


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
        distance, towards_east, towards_north = air.near[row, 0], air.near[row, 1], air.near[row, 2]
        along = towards_east * east + towards_north * north
        across = abs(towards_east * north - towards_north * east)
        closest = 1.0 if along >= cos_half else along * cos_half + across * sin_half
        head_on, turning = (distance - rule.radius) ** 2, 2 * distance * rule.radius
        at_middle += _gain(rule, head_on + turning * (1 - along))
        on_arc += _gain(rule, head_on + turning * (1 - closest))
    return at_middle, on_arc
