"""The people that a scenario keeps: those near its sites, in no more zones than it needs."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.errors import InputError
from bandmarket.radio.positions import geocentric_km
from bandmarket.readers.notes import Caution, counted
from bandmarket.readers.population import Zones
from bandmarket.readers.rasters import Box
from bandmarket.readers.sites import Sites

_KM_PER_DEGREE = 111.2
_NEIGHBOURS = 3
_LONE_SPACING_KM = 1.0
_SITES_ROUND_ABOUT = 15
_SPACINGS_REACHED = 1.5
_REACH_KM = (0.5, 15.0)
_FEW_BEYOND = 0.02
_PARTS_PER_REACH = 2
_MOST_PARTS = 2000
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)


def site_spacing_km(sites: Sites) -> Floats:
    """From each site to the third nearest of its operator, since rivals often share a roof."""
    positions_km = geocentric_km(sites.lon, sites.lat)
    spacing_km = np.full(len(sites), _LONE_SPACING_KM)
    for operator in sites.operators:
        own = np.flatnonzero(sites.operator == operator)
        if len(own) > 1:
            nth = [min(_NEIGHBOURS + 1, len(own))]
            spacing_km[own] = KDTree(positions_km[own]).query(positions_km[own], nth)[0][:, 0]
    return spacing_km


def site_reach_km(sites: Sites, given_km: float | None) -> Floats:
    """How far from each site people still count as customers of these sites."""
    if given_km is not None:
        return np.full(len(sites), given_km)
    # The median round about, or a lone site at a city's edge would bring in the suburbs.
    positions_km = geocentric_km(sites.lon, sites.lat)
    # numpy 2.2 crashes if it is given strings of varying width to sort by.
    operator = np.unique(sites.operator, return_inverse=True)[1]
    order = np.lexsort((operator, sites.lat, sites.lon))
    nth = range(1, min(_SITES_ROUND_ABOUT, len(sites)) + 1)
    round_about = order[KDTree(positions_km[order]).query(positions_km, nth)[1]]
    spacing_km = np.median(site_spacing_km(sites)[round_about], axis=1)
    return (_SPACINGS_REACHED * spacing_km).clip(*_REACH_KM)


def box_round(sites: Sites, margin_km: float) -> Box:
    west, south, east, north = sites.bbox
    up = margin_km / _KM_PER_DEGREE * 1.02
    south, north = max(-90, south - up), min(90, north + up)
    across = min(180, up / max(np.cos(np.radians(max(-south, north))), 1e-9))
    return west - across, south, east + 360 * (east < west) + across, north


def near_sites(
    whole: Zones, sites: Sites, reach_km: Floats, is_strict: bool, source: str, notes: list[str]
) -> Zones:
    """A national file also has people whom other sites serve, and they would swamp these.

    Unless `is_strict`, a file that has hardly any such people is of the sites' own area, and is
    kept whole: those few are the people who lack coverage.
    """
    tree = KDTree(geocentric_km(sites.lon, sites.lat))
    zones = _divided_at_the_edge(whole, tree, reach_km)
    distance_km, nearest = tree.query(geocentric_km(zones.lon, zones.lat))
    near = distance_km <= reach_km[nearest]
    if not zones.people[near].any():
        box = whole.lon.min(), whole.lat.min(), whole.lon.max(), whole.lat.max()
        raise InputError(
            f"{source} has no people near the sites, so the files do not overlap: the nearest are "
            f"{distance_km[zones.people > 0].min():,.1f} km from one. Its box (west, south, east, "
            f"north) is {_edges(box)}, and the sites' is {_edges(sites.bbox)}; check the file and "
            "its --crs, or raise --reach-km"
        )
    left, total = zones.people[~near].sum(), zones.people.sum()
    kept = whole
    if not near.all() and (is_strict or left > _FEW_BEYOND * total):
        kept = zones.take(near)
        if len(zones) > len(whole):
            notes.append("divided large zones into parts, with their people spread evenly")
        low, high = (f"{km:.2g}" for km in (reach_km.min(), reach_km.max()))
        note = (
            f"left out {left:,.0f} of {total:,.0f} people, who live further from the nearest site "
            f"than its reach of {low if low == high else f'{low} to {high}'} km, and so count "
            "neither as covered nor as uncovered; a larger --reach-km keeps more"
        )
        notes.append(Caution(note))
    gaps_km = KDTree(geocentric_km(kept.lon, kept.lat)).query(tree.data)[0]
    widest_km = 0 if kept.radius_km is None else kept.radius_km.max()
    if (idle := int((gaps_km > 2 * reach_km + widest_km).sum())) > len(sites) / 10:
        notes.append(
            Caution(
                f"has nobody near {idle:,} of the {len(sites):,} sites, which will carry nothing; "
                "if it covers only a part of their area, keep that part with --bbox"
            )
        )
    return kept


def fewer_zones(zones: Zones, most: int, notes: list[str]) -> Zones:
    """At most `most`, with everybody kept, in an order that is not that of the file."""
    zones = zones.take(np.lexsort((zones.people, zones.lat, zones.lon)))
    place = np.unique(zones.lon.round(7) + 1j * zones.lat.round(7), return_inverse=True)[1]
    if repeats := len(zones) - int(place.max()) - 1:
        note = (
            f"added {counted(repeats, 'row')} to others at the same position; if they are other "
            "years or totals, keep only one row for each zone"
        )
        notes.append(Caution(note))
        zones = _summed(zones, place)
    if len(zones) <= most:
        return zones
    positions_km = geocentric_km(zones.lon, zones.lat)
    if zones.radius_km is None:
        # As if each were a square that reaches its nearest neighbour.
        side_km = KDTree(positions_km).query(positions_km, [2])[0][:, 0]
        zones = replace(zones, radius_km=side_km / np.sqrt(np.pi))
    fewer = _summed(zones, _groups(positions_km, _weights(zones), most))
    notes.append(f"summed {len(zones):,} zones into {len(fewer):,}; a larger --zones keeps more")
    return fewer


def office_weights(zones: Zones, sites: Sites, home_share: float) -> Floats:
    """Operators build where the traffic is, so sites that residents do not explain mark offices."""
    spacing_km = site_spacing_km(sites).clip(min=0.001)
    # Sites that stand far apart are there for coverage, and say little of traffic.
    for_traffic = np.minimum(1, np.median(spacing_km) / spacing_km) ** 2
    shared_by = min(len(zones), _NEIGHBOURS * max(1, len(zones) // len(sites)))
    tree = KDTree(geocentric_km(zones.lon, zones.lat))
    nearest = tree.query(geocentric_km(sites.lon, sites.lat), range(1, shared_by + 1))[1]
    built = np.bincount(nearest.ravel(), np.repeat(for_traffic, shared_by), len(zones))
    total = zones.people.sum()
    return (total * built / built.sum() - home_share * zones.people).clip(min=0)


def _edges(box: tuple[float, ...]) -> str:
    return ",".join(f"{edge:.3f}" for edge in box)


def _divided_at_the_edge(zones: Zones, sites: KDTree, reach_km: Floats) -> Zones:
    if (radius_km := zones.radius_km) is None:
        return zones
    distance_km, nearest = sites.query(geocentric_km(zones.lon, zones.lat))
    own_km = reach_km[nearest]
    astride = (radius_km > own_km) & (distance_km - radius_km < own_km)
    parts = np.ceil((_PARTS_PER_REACH * radius_km / own_km) ** 2).clip(max=_MOST_PARTS)
    return _divided(zones, np.where(astride, parts, 1).astype(int)) if astride.any() else zones


def _divided(zones: Zones, parts: Ints) -> Zones:
    """Each disc as that many smaller ones, laid out as the seeds of a sunflower are."""
    owner = np.repeat(np.arange(len(zones)), parts)
    number, count = np.arange(len(owner)) - (np.cumsum(parts) - parts)[owner], parts[owner]
    each = zones.take(owner)
    assert each.radius_km is not None
    out = (count > 1) * each.radius_km * np.sqrt((number + 0.5) / count) / _KM_PER_DEGREE
    east = out * np.cos(number * _GOLDEN_ANGLE) / np.cos(np.radians(each.lat)).clip(min=0.01)
    return Zones(
        lon=_wrapped(each.lon + east),
        lat=(each.lat + out * np.sin(number * _GOLDEN_ANGLE)).clip(-90, 90),
        people=each.people / count,
        jobs=None if each.jobs is None else each.jobs / count,
        radius_km=each.radius_km / np.sqrt(count),
    )


def _wrapped(lon: Floats) -> Floats:
    return np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon)


def _weights(zones: Zones) -> Floats:
    return zones.people if zones.jobs is None else zones.people + zones.jobs


def _groups(positions_km: Floats, weights: Floats, most: int) -> Ints:
    """Halve the groups whose people lie furthest from their centre, so towns keep their detail."""
    group, count = np.zeros(len(weights), int), 1
    axes = np.ascontiguousarray(positions_km.T)
    while count < most:
        total = np.bincount(group, weights)
        offsets = np.array([x - (np.bincount(group, weights * x) / total)[group] for x in axes])
        spread = np.array([np.bincount(group, weights * offset**2) for offset in offsets])
        beyond = offsets[spread.argmax(axis=0)[group], np.arange(len(group))] > 0
        moved, members = np.bincount(group, beyond), np.bincount(group)
        divisible = np.flatnonzero((moved > 0) & (moved < members))
        if not len(divisible):
            break
        worst_first = divisible[np.argsort(-spread.sum(axis=0)[divisible], kind="stable")]
        chosen = worst_first[: min(most - count, max(1, count // 2))]
        halves = np.arange(count)
        halves[chosen] = count + np.arange(len(chosen))
        group, count = np.where(beyond, halves[group], group), count + len(chosen)
    return group


def _summed(zones: Zones, group: Ints) -> Zones:
    """Each group as a disc with the centre and the spread of its people."""
    weights = _weights(zones)

    def total(values: Floats) -> Floats:
        return np.bincount(group, values).astype(float)

    def mean(values: Floats) -> Floats:
        return total(weights * values) / total(weights)

    # Measured from one member, so that a group may span the 180° line.
    first = zones.lon[np.unique(group, return_index=True)[1]]
    lon, lat = _wrapped(first + mean(_wrapped(zones.lon - first[group]))), mean(zones.lat)
    radius_km = None
    if zones.radius_km is not None:
        apart_km = geocentric_km(zones.lon, zones.lat) - geocentric_km(lon, lat)[group]
        # The mean square distance from the centre of a disc is half the square of its radius.
        radius_km = np.sqrt(mean(2 * (apart_km**2).sum(axis=1) + zones.radius_km**2))
    jobs = None if zones.jobs is None else total(zones.jobs)
    return Zones(lon, lat, total(zones.people), jobs, radius_km)
