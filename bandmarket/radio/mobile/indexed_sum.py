"""Interference with near sites added one by one, and far ones estimated in groups.

A group is estimated only if, without a line of sight, none of its sites could be the strongest. It
then counts as so many average sites at its centre. That errs in two ways:

- Its sites are not at the centre. Taylor's theorem bounds this for certain.
- Their shadowing and bearings are not average. These are independent and limited in size, so
  Bennett's inequality bounds their total over all groups, except with the probability `RISK`.

If the two bounds together pass the tolerance, the point is done again with smaller groups. A line
of sight is too rare and too strong for an average, so each group is searched for sites with one.
"""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandmarket.radio.interference import z_order
from bandmarket.radio.lean_kernels import inlined, threaded_kernel
from bandmarket.radio.mobile.draws import SHADOW_SHIFT, SIGHT_MASK, scramble
from bandmarket.radio.mobile.gain_tables import (
    COSINE_STEPS,
    FIRST_ROW,
    ROW_SHIFT,
    TABLE_ERROR,
    GainTables,
    gain_tables,
)
from bandmarket.radio.mobile.links import Floats, Points, Propagation, Reception, Sites
from bandmarket.radio.mobile.path_loss import NEAREST_KM
from bandmarket.radio.mobile.site_tree import SiteTree, site_tree

TOLERANCE_DB = 0.1
RISK = 0.001

_FAR_ERROR = 1 - 10 ** (-TOLERANCE_DB / 10) - TABLE_ERROR
_LOG_RISK = math.log(2 / RISK)
# What one group may add to the error at first, as a share of interference and noise.
_FIRST_SWING = 0.002
_FIRST_SPREAD = 0.0004
_WHOLE_CEILING = 2.0**50
_COARSEST_SUM = 1e3  # so that rounding to whole numbers loses 1e-12 of the interference a site
_LINKS_PER_CALL = 10**8  # so that an interrupt waits for a second or two at worst
_MOST_POINTS_PER_CALL = 20_000  # so that a small map, too, keeps all threads busy
_MOST_THREADS = 8
_SITES_IN_CACHE = 4000

_scramble = inlined(scramble)


class _Place(NamedTuple):
    x: float
    y: float
    z: float
    bits: np.uint64


class _Waiting(NamedTuple):
    """A stack of the nodes still to be visited, with the distances of their centres."""

    node: NDArray[np.int64]
    km: Floats


class _Heard(NamedTuple):
    """From the sites counted so far."""

    site: int | np.int64
    signal: float
    """From the strongest sector, which is at `site`."""
    own_site: float
    """From all sectors of that site."""
    other_sites: float


class _Link(NamedTuple):
    km: float
    cosine: float
    all_sectors: float
    shadowing: float
    blocked_power: float
    """From all sectors, if there is no line of sight."""


def indexed_sum(propagation: Propagation, sites: Sites, points: Points) -> Reception:
    """What `full_sum` gives, to within `TOLERANCE_DB`. No point's result depends on another."""
    tree, tables = site_tree(sites.km), gain_tables(propagation)
    # A row for each axis, which vector instructions can read.
    sites = Sites._make(field[tree.order].T.copy() for field in sites)
    count = len(points.km)
    reception = Reception(np.empty(count, np.int64), np.empty(count), np.empty(count))
    # Neighbours in turn, since they read the same sites from memory.
    turns = np.arange(count)
    if len(tree.order) > _SITES_IN_CACHE:
        turns = z_order(points.km if points.km[:, 2].any() else points.km[:, :2])

    def receive(some: NDArray[np.int64]) -> None:
        waiting = _Waiting(np.empty(64, np.int64), np.empty(64))
        _receive(tree, tables, sites, points, some, waiting, reception)

    receive(turns[:0])  # loads the kernel in this thread, the one that interrupts reach
    step = min(max(1, _LINKS_PER_CALL // len(tree.order)), _MOST_POINTS_PER_CALL)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as threads:
        list(threads.map(receive, (turns[at : at + step] for at in range(0, count, step))))
    return reception._replace(site=tree.order[reception.site])


@threaded_kernel
def _receive(
    tree: SiteTree,
    tables: GainTables,
    sites: Sites,
    points: Points,
    turns: NDArray[np.int64],
    waiting: _Waiting,
    reception: Reception,
) -> None:
    for point in turns:
        leeway = 1.0
        while True:
            heard, error = _walk(tree, tables, sites, points, point, leeway, waiting)
            if not error > _FAR_ERROR * max(_unwanted(heard) + points.noise[point], 0.0):
                break
            leeway /= 2
        reception.site[point], reception.other_sites[point] = heard.site, heard.other_sites
        reception.error[point] = error + TABLE_ERROR * abs(heard.other_sites)


@inlined
def _walk(
    tree: SiteTree,
    tables: GainTables,
    sites: Sites,
    points: Points,
    point: int,
    leeway: float,
    waiting: _Waiting,
) -> tuple[_Heard, float]:
    """What a point hears, and a bound on the error of the estimates."""
    here = _Place(points.km[point, 0], points.km[point, 1], points.km[point, 2], points.bits[point])
    noise, factor = points.noise[point], tables.factor
    heard = _Heard(0, 0.0, 0.0, 0.0)
    spread, swing, variance = 0.0, 0.0, 0.0
    waiting.node[0], waiting.km[0], depth = 0, 0.0, 1
    while depth:
        depth -= 1
        node, km = waiting.node[depth], waiting.km[depth]
        # Unsigned, which spares each look-up a test for a negative index.
        start, end = np.uint64(tree.start[node]), np.uint64(tree.end[node])
        nearest_km = km - tree.radius_km[node]
        nearest, allowed = _row(nearest_km), leeway * (_unwanted(heard) + noise)
        greatest = tables.blocked[nearest]
        off_by = factor.mean * tables.bend[nearest] * tree.scatter_km2[node] / 2
        if (
            factor.most * greatest < heard.signal
            and factor.swing * greatest < _FIRST_SWING * allowed
            and off_by < _FIRST_SPREAD * allowed
        ):
            at_centre = _between(tables.blocked, _row(km), _part_of_row(km))
            power = (end - start) * factor.mean * at_centre
            spread, swing = spread + off_by, max(swing, factor.swing * greatest)
            variance += (end - start) * factor.variance * greatest * greatest
        elif node < len(tree.start) // 2:
            # The nearer child first, so that the strong sites are soon known.
            near, far = 2 * node + 1, 2 * node + 2
            near_km = _distance(tree.centre_km, near, here)
            far_km = _distance(tree.centre_km, far, here)
            if far_km < near_km:
                near, far, near_km, far_km = far, near, far_km, near_km
            waiting.node[depth], waiting.km[depth] = far, far_km
            waiting.node[depth + 1], waiting.km[depth + 1] = near, near_km
            depth += 2
            continue
        else:
            ceiling = min(heard.signal, _COARSEST_SUM * allowed)
            power = _blocked_sum(tables, sites, start, end, here, ceiling) if ceiling else math.inf
            if power == math.inf:
                for site in range(start, end):
                    heard = _with_site(heard, tables, sites, site, here, np.bool_(False))
                continue

        heard = _Heard(heard.site, heard.signal, heard.own_site, heard.other_sites + power)
        if nearest_km < tables.horizon_km:
            limit, lowest = np.uint64(tables.sight_chance[nearest] * 2.0**32), SIGHT_MASK
            for site in range(start, end):
                lowest = min(lowest, _bits(sites, site, here) & SIGHT_MASK)
            if lowest <= limit:
                for site in range(start, end):
                    if _bits(sites, site, here) & SIGHT_MASK <= limit:
                        heard = _with_site(heard, tables, sites, site, here, np.bool_(True))
    return heard, spread + _chance_error(swing, variance)


@inlined
def _chance_error(swing: float, variance: float) -> float:
    """A sum of independent terms, none over `swing` from its mean, is this near its own mean."""
    if not swing:
        return 0.0
    # Any rate above 0 gives a true bound, and this one is close to the best.
    terms = max(variance / swing / swing, 1e-6)
    rate = math.log1p(math.sqrt(2 * _LOG_RISK / terms))
    return swing * (_LOG_RISK + terms * (math.expm1(rate) - rate)) / rate


@inlined
def _bits(sites: Sites, site: int, here: _Place) -> np.uint64:
    return np.uint64(_scramble(sites.bits[site] + here.bits))


@inlined
def _link(tables: GainTables, sites: Sites, site: int, here: _Place) -> _Link:
    dx, dy, dz = here.x - sites.km[0, site], here.y - sites.km[1, site], here.z - sites.km[2, site]
    km = math.sqrt(max(dx * dx + dy * dy + dz * dz, NEAREST_KM**2))
    ahead = dx * sites.facing[0, site] + dy * sites.facing[1, site] + dz * sites.facing[2, site]
    steps = (ahead / km + 1) * COSINE_STEPS
    all_sectors = _between(tables.all_sectors, np.uint64(np.int64(steps)), steps - np.int64(steps))
    shadowing = tables.shadowing[_bits(sites, site, here) >> SHADOW_SHIFT]
    blocked = _between(tables.blocked, _row(km), _part_of_row(km))
    return _Link(km, ahead / km, all_sectors, shadowing, blocked * shadowing * all_sectors)


@inlined
def _blocked_sum(
    tables: GainTables, sites: Sites, start: int, end: int, here: _Place, ceiling: float
) -> float:
    """The power of a leaf's sites with no line of sight; infinite if one reaches `ceiling`."""
    # Whole numbers add up alike in any order, so vector instructions may be used on any machine.
    scale, total, most = _WHOLE_CEILING / ceiling, np.int64(0), np.int64(0)
    for site in range(start, end):
        power = np.int64(
            min(scale * _link(tables, sites, site, here).blocked_power, _WHOLE_CEILING)
        )
        total, most = total + power, max(most, power)
    return total / scale if most < _WHOLE_CEILING else math.inf


@inlined
def _with_site(
    heard: _Heard, tables: GainTables, sites: Sites, site: int, here: _Place, counted: bool
) -> _Heard:
    """Add one site. If it is `counted`, `heard` has its power without a line of sight already."""
    link = _link(tables, sites, site, here)
    other_sites = heard.other_sites - (link.blocked_power if counted else 0.0)
    power, row, part = link.blocked_power, _row(link.km), _part_of_row(link.km)
    draw = (_bits(sites, site, here) & SIGHT_MASK) / 2.0**32
    if link.km < tables.horizon_km and draw < _between(tables.sight_chance, row, part):
        power = _between(tables.clear, row, part) * link.shadowing * link.all_sectors
    if power > heard.signal:
        angle = math.acos(min(max(link.cosine, -1.0), 1.0))
        angle -= tables.sector_angle * np.rint(angle / tables.sector_angle)
        signal = power / link.all_sectors * math.exp(-tables.fall_off * angle * angle)
        if signal > heard.signal:
            return _Heard(np.int64(site), signal, power, other_sites + heard.own_site)
    return _Heard(heard.site, heard.signal, heard.own_site, other_sites + power)


@inlined
def _unwanted(heard: _Heard) -> float:
    return heard.other_sites + max(heard.own_site - heard.signal, 0.0)


@inlined
def _distance(km: Floats, index: int, here: _Place) -> float:
    dx, dy, dz = here.x - km[index, 0], here.y - km[index, 1], here.z - km[index, 2]
    return math.sqrt(dx * dx + dy * dy + dz * dz)


@inlined
def _row(km: float) -> np.uint64:
    """The last row of the tables whose distance is at most `km`."""
    return np.uint64((np.float64(max(km, NEAREST_KM)).view(np.int64) >> ROW_SHIFT) - FIRST_ROW)


@inlined
def _part_of_row(km: float) -> float:
    return float((np.float64(km).view(np.int64) & (2**ROW_SHIFT - 1)) / 2.0**ROW_SHIFT)


@inlined
def _between(table: Floats, row: np.uint64, part: float) -> float:
    return float(table[row] + part * (table[row + np.uint64(1)] - table[row]))
