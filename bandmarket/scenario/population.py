"""What a scenario says of people: where they live, and where and when they use their phones."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from bandmarket.common.validation import Name, Schema
from bandmarket.scenario.points import Points

_PEOPLE_A_POINT, _FEWEST_POINTS, _MOST_POINTS = 12, 2000, 1_000_000
_PEOPLE_A_SITE = 3000
_People = Annotated[float, Field(ge=0, le=1e10)]
_Radius = Annotated[float, Field(ge=0, le=1000)]


class Activity(Schema):
    """A kind of place at which people use data, such as homes or offices."""

    profile: Name
    """How its traffic moves through the day. Only the shape counts: the mean is scaled to 1."""
    share: Annotated[float, Field(ge=0, le=1e9)] = 1.0
    """Its part of all traffic, relative to the other activities."""
    weights: tuple[_People, ...] | None = None
    """How its traffic is divided among the zones, such as by their jobs. By default, by people."""


class Population(Points):
    """The customers of LTE and NR networks, by zone. Without positions, each island is a zone."""

    people: _People | tuple[_People, ...] = 2000.0
    """The residents of each zone. One number is for every zone, or for an island of weight 1."""
    radius_km: _Radius | tuple[_Radius, ...] | None = None
    """Each zone is taken as a disc of this radius. By default it reaches about half way to the
    neighbouring zones."""
    samples: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    """At how many points a zone's signal is worked out, on average; busy zones get more. Too few
    raise prices. By default there is one for 12 residents, and from 2,000 to a million in all."""
    activities: Annotated[dict[Name, Activity], Field(min_length=1, max_length=8)] = Field(
        default={"homes": Activity(profile="residential")}
    )
    """The kinds of place, by name."""

    @model_validator(mode="after")
    def _has_a_number_for_each_zone(self) -> Self:
        for field, numbers in self.lists.items():
            if self.count and len(numbers) != self.count:
                raise ValueError(f"{field} has {len(numbers):,} numbers for {self.count:,} zones")
        if not any(activity.share for activity in self.activities.values()):
            raise ValueError("some activity must have a `share` above 0")
        return self

    def points_for(self, zones: int, residents: float) -> int:
        if self.samples:
            return zones * self.samples
        usual = min(max(round(residents / _PEOPLE_A_POINT), _FEWEST_POINTS), _MOST_POINTS)
        return max(usual, zones)

    @property
    def lists(self) -> dict[str, tuple[float, ...]]:
        """The fields that have a number for each zone."""
        given = {"people": self.people, "radius_km": self.radius_km}
        given |= {f"activities.{name}.weights": a.weights for name, a in self.activities.items()}
        return {field: numbers for field, numbers in given.items() if isinstance(numbers, tuple)}


def usual_sites(residents: float) -> int:
    """Of a network that does not say how many it has."""
    return max(round(residents / _PEOPLE_A_SITE), 1)
