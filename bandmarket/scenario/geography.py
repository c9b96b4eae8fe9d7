"""Where the islands are: listed, or generated."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.errors import InputError, suggest
from bandmarket.common.frames import Rows
from bandmarket.common.streams import generator
from bandmarket.common.validation import Name, Schema, require_unique
from bandmarket.radio.positions import geocentric_km, hexagonal_km
from bandmarket.readers.shapes import GEOJSON_FAULTS, geojson_spots
from bandmarket.readers.wkb import wkb_spots

MOST_ISLANDS = 2_000_000
_Kilometres = Annotated[float, Field(ge=-1e6, le=1e6)]


class Island(Schema):
    """A small area that is licensed separately. A bare name will do where positions do not
    matter."""

    name: Name
    """The island's name."""
    x_km: _Kilometres | None = None
    """The distance east, on a plane."""
    y_km: _Kilometres | None = None
    """The distance north, on a plane."""
    lon: Annotated[float, Field(ge=-180, le=180)] | None = None
    """Degrees east, instead of `x_km`."""
    lat: Annotated[float, Field(ge=-90, le=90)] | None = None
    """Degrees north, instead of `y_km`."""
    weight: Annotated[float, Field(ge=0, le=1e6)] = 1.0
    """Multiplies every agent's load here."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        if isinstance(given, dict) and "geometry" in given:
            fields = {key: value for key, value in given.items() if key != "geometry"}
            return fields | _centre(given["geometry"])
        return {"name": given} if isinstance(given, str | int) else given


def _centre(geometry: Any) -> dict[str, float]:
    """Of a row of a GeoDataFrame, or of an Arrow table that has WKB."""
    try:
        if isinstance(geometry, bytes):
            spots = wkb_spots(geometry.hex(), with_areas=True)
        else:
            spots = list(geojson_spots(geometry, with_areas=True))
    except GEOJSON_FAULTS:
        spots = None
    if not spots:
        raise ValueError("`geometry` must be a point or a polygon")
    largest = max(spots, key=lambda spot: spot.area)
    if abs(largest.x) > 180 or abs(largest.y) > 90:
        raise ValueError("`geometry` is not in degrees; give a GeoDataFrame that has its `crs`")
    return {"lon": largest.x, "lat": largest.y}


class Geography(Schema):
    """The map. Either list its `islands`, or give a `count` of islands to generate."""

    islands: Annotated[tuple[Island, ...], Field(max_length=MOST_ISLANDS)] = ()
    """Listed islands, all placed in the same way."""
    layout: Literal["hexagonal", "random"] = "hexagonal"
    """How generated islands lie. They are named `I1`, `I2` and so on, from the centre out."""
    count: Annotated[int, Field(ge=1, le=MOST_ISLANDS)] | None = None
    """How many islands to generate; 7 if none are listed."""
    spacing_km: Annotated[float, Field(gt=0, le=1000)] = 1.0
    """The distance between neighbours in the hexagonal layout. The random one has the same
    density."""
    centre_weight: Annotated[float, Field(gt=0, le=1e6)] = 1.0
    """The weight of the middle generated island. It falls evenly to 1 at the edge."""

    @model_validator(mode="before")
    @classmethod
    def _has_no_empty_table(cls, given: Any) -> Any:
        islands = given.get("islands") if isinstance(given, dict) else None
        if isinstance(islands, Rows) and not islands:
            raise ValueError("the table of islands has no rows")
        return given

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.islands and self.count is not None:
            raise ValueError("give `islands` or `count`, not both")
        require_unique((island.name for island in self.islands), "island")
        fields = ("x_km", "y_km", "lon", "lat")
        given = {tuple(f for f in fields if getattr(i, f) is not None): i for i in self.islands}
        for position, island in given.items():
            if position not in ((), fields[:2], fields[2:]) or position != next(iter(given)):
                raise ValueError(
                    f"island {island.name!r} has {' and '.join(position) or 'no position'}: "
                    "give every island x_km and y_km, or lon and lat, or no position"
                )
        return self


@dataclass(frozen=True)
class Islands:
    names: list[str]
    weights: Floats
    positions_km: Floats
    """Three coordinates each, so that distances hold on a plane and on the globe alike."""
    lon_lat: Floats | None = None

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    def find(self, names: Sequence[str], field: str) -> Ints:
        try:
            return np.array([self._numbers[name] for name in names], np.int32)
        except KeyError as error:
            hint = suggest(error.args[0], self.names[:20_000])
            raise InputError(f"{field}: unknown island {error.args[0]!r}: {hint}") from None

    def covered(self, coverage: dict[str, float] | None, field: str) -> tuple[Ints, Floats]:
        """An agent's islands in the map's order, and its relative load on each."""
        if coverage is None:
            return np.arange(len(self), dtype=np.int32), self.weights
        numbers = self.find(list(coverage), field)
        order = np.argsort(numbers)
        return numbers[order], (self.weights[numbers] * list(coverage.values()))[order]


def lay_islands(geography: Geography, seed: int) -> Islands:
    if not geography.islands:
        return _generate(geography, seed)
    listed = geography.islands
    names, weights = [i.name for i in listed], np.array([i.weight for i in listed])
    if listed[0].lon is not None:
        lon_lat = np.array([(island.lon, island.lat) for island in listed], float)
        return Islands(names, weights, geocentric_km(lon_lat[:, 0], lon_lat[:, 1]), lon_lat)
    if listed[0].x_km is None:
        return Islands(names, weights, hexagonal_km(len(listed), geography.spacing_km))
    return Islands(names, weights, np.array([(i.x_km, i.y_km, 0) for i in listed], float))


def _generate(geography: Geography, seed: int) -> Islands:
    count = geography.count or 7
    if geography.layout == "hexagonal":
        positions = hexagonal_km(count, geography.spacing_km)
    else:
        side = geography.spacing_km * (count * 3**0.5 / 2) ** 0.5
        positions = generator(seed, "geography").uniform(-0.5, 0.5, (count, 3)) * (side, side, 0)
        positions = positions[np.argsort(np.linalg.norm(positions, axis=1), kind="stable")]
    distance = np.linalg.norm(positions, axis=1)
    weights = 1 + (geography.centre_weight - 1) * (1 - distance / max(distance.max(), 1e-9))
    return Islands([f"I{number}" for number in range(1, count + 1)], weights.round(9), positions)
