"""Placing every operator's stations on the map."""

import math
from typing import NamedTuple

import numpy as np

from bandmarket.agents.station_auction.settings import MOST_STATIONS, StationOperator
from bandmarket.agents.station_auction.sites import StationMap
from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.errors import InputError
from bandmarket.common.streams import generator
from bandmarket.common.validation import require_unique
from bandmarket.markets.station_auction.settings import Stations
from bandmarket.radio.positions import geocentric_km
from bandmarket.scenario.world import World

_KM_PER_DEGREE = 111.2


class _OperatorSites(NamedTuple):
    names: list[str]
    coordinates: Floats
    on_globe: bool
    weights: Floats
    island: Ints | None = None


def count_stations(section: Stations, world: World) -> list[int]:
    """For each entry of `operators`. Too many are refused."""
    counts = [operator.count * _size(operator, world) for operator in section.operators]
    if (total := sum(counts)) > MOST_STATIONS:
        raise InputError(
            f"stations: {total:,} stations are over the limit of {MOST_STATIONS:,}; "
            "use fewer operators, islands or sites"
        )
    return counts


def lay_stations(section: Stations, world: World) -> StationMap:
    count_stations(section, world)
    by_operator = {
        agent: _sites_of(operator, agent, section, world)
        for operator in section.operators
        for agent in operator.names
    }
    kinds = {own.on_globe: agent for agent, own in by_operator.items()}
    if len(kinds) > 1:
        raise InputError(
            f"stations: {kinds[True]!r} stands at degrees and {kinds[False]!r} on a plane: "
            "give all sites, and the islands that stations follow, lon and lat, or none"
        )
    names = [f"{agent}/{name}" for agent, own in by_operator.items() for name in own.names]
    require_unique(names, "station")
    sizes = [len(own.names) for own in by_operator.values()]
    ends = np.cumsum(sizes).tolist()
    coordinates = np.concatenate([own.coordinates for own in by_operator.values()])
    in_turn = np.arange(max(sizes)) % len(world.islands)
    islands = [
        in_turn[: len(e.names)] if e.island is None else e.island for e in by_operator.values()
    ]
    return StationMap(
        names=names,
        agent=np.repeat([world.agent_numbers[agent] for agent in by_operator], sizes).astype(
            np.int32
        ),
        weights=np.concatenate([own.weights for own in by_operator.values()]),
        island=np.concatenate(islands),
        positions_km=geocentric_km(*coordinates.T) if True in kinds else coordinates,
        lon_lat=coordinates if True in kinds else None,
        of_agent={
            a: slice(end - n, end) for a, n, end in zip(by_operator, sizes, ends, strict=True)
        },
    )


def _size(operator: StationOperator, world: World) -> int:
    if isinstance(operator.stations, int):
        return operator.stations
    return len(operator.stations or operator.islands or world.islands)


def _sites_of(
    operator: StationOperator, agent: str, section: Stations, world: World
) -> _OperatorSites:
    sites, islands = operator.stations, world.islands
    if isinstance(sites, tuple):
        on_globe = sites[0].lon is not None
        if odd := [site.name for site in sites if (site.lon is not None) != on_globe]:
            raise InputError(
                f"stations.operators.{operator.name}.stations: {odd[0]!r} is not placed like "
                f"{sites[0].name!r}: give all of them x_km and y_km, or all lon and lat"
            )
        places = [(site.lon, site.lat) if on_globe else (site.x_km, site.y_km) for site in sites]
        weights = np.array([site.weight for site in sites])
        return _OperatorSites(
            [site.name for site in sites], np.array(places, float), on_globe, weights
        )

    on_globe = islands.lon_lat is not None
    coordinates = islands.positions_km[:, :2] if islands.lon_lat is None else islands.lon_lat
    if sites is None:
        own, weights = islands.covered(operator.islands, f"stations.operators.{agent}.islands")
        return _OperatorSites(
            [islands.names[i] for i in own], coordinates[own], on_globe, weights, own
        )

    random = generator(world.seed, "stations", agent, "positions")
    offsets_km = random.uniform(-0.5, 0.5, (sites, 2)) * section.side_km
    if on_globe:
        scattered = _around(islands.positions_km.mean(axis=0), coordinates[:, 1].mean(), offsets_km)
    else:
        scattered = coordinates.mean(axis=0) + offsets_km
    return _OperatorSites(
        [f"S{n}" for n in range(1, sites + 1)], scattered, on_globe, np.ones(sites)
    )


def _around(centre_km: Floats, centre_lat: float, offsets_km: Floats) -> Floats:
    """Degrees of points east and north of a centre, which may be on the 180° line."""
    lat = np.clip(centre_lat + offsets_km[:, 1] / _KM_PER_DEGREE, -89.9, 89.9)
    lon = math.degrees(math.atan2(centre_km[1], centre_km[0]))
    east = offsets_km[:, 0] / (_KM_PER_DEGREE * np.cos(np.radians(lat)))
    return np.column_stack([(lon + east + 180) % 360 - 180, lat])
