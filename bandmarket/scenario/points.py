"""Many positions, given by column, which keeps a scenario of a whole country small."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError
from bandmarket.common.validation import Schema
from bandmarket.radio.positions import geocentric_km
from bandmarket.scenario.geography import Islands
from bandmarket.scenario.point_tables import point_columns

_Kilometres = tuple[Annotated[float, Field(ge=-1e6, le=1e6)], ...]


class Points(Schema):
    """Give `lon` and `lat`, or `x_km` and `y_km`, as the islands have them."""

    lon: tuple[Annotated[float, Field(ge=-180, le=180)], ...] = ()
    """Degrees east, for each point."""
    lat: tuple[Annotated[float, Field(ge=-90, le=90)], ...] = ()
    """Degrees north."""
    x_km: _Kilometres = ()
    """The distance east, on a plane."""
    y_km: _Kilometres = ()
    """The distance north, on a plane."""

    @model_validator(mode="before")
    @classmethod
    def _from_table(cls, given: Any) -> Any:
        return point_columns(given, with_people="people" in cls.model_fields)

    @model_validator(mode="after")
    def _has_pairs(self) -> Self:
        if len(self.lon) != len(self.lat) or len(self.x_km) != len(self.y_km):
            raise ValueError("give as many `lat` as `lon`, and as many `y_km` as `x_km`")
        if self.lon and self.x_km:
            raise ValueError("give `lon` and `lat`, or `x_km` and `y_km`, but not both")
        return self

    @property
    def count(self) -> int:
        return len(self.lon or self.x_km)

    def positions_km(self, islands: Islands, field: str) -> Floats:
        """Three coordinates each, like those of the islands."""
        if bool(self.lon) != (islands.lon_lat is not None):
            wanted = "`x_km` and `y_km`" if self.lon else "`lon` and `lat`"
            raise InputError(f"{field}: give {wanted}, as the islands of `geography` have them")
        if self.lon:
            return geocentric_km(self.lon, self.lat)
        return np.column_stack([self.x_km, self.y_km, np.zeros(self.count)])
