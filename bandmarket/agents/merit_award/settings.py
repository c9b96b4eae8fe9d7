"""What a scenario says of a licensee."""

from typing import Annotated

from pydantic import Discriminator, Field, Tag

from bandmarket.common.validation import Name
from bandmarket.scenario.members import Member
from bandmarket.scenario.periods import PER_PERIOD

MOST_PACKETS = 100_000

Score = Annotated[float, Field(ge=0, le=1e6)]
_Count = Annotated[int, Field(ge=0, le=MOST_PACKETS, strict=True)]
Packets = Annotated[
    Annotated[_Count, Tag("count")] | Annotated[dict[Name, _Count], Tag("by band type")],
    Discriminator(lambda given: "by band type" if isinstance(given, dict) else "count"),
]


def packets_of(packets: int | dict[str, int], band_type: str) -> int:
    return packets if isinstance(packets, int) else packets.get(band_type, 0)


class Applicant(Member):
    required: Packets
    """The fewest packets that it can work with: one number for every band type, or one each."""
    expected: Packets
    """The most that it can use. A band type that is left out is not applied for."""
    scores: dict[Name, Score] = Field(default={})
    """Its weight under each criterion for which the contest's own `scores` has none."""


class Licensee(Applicant):
    growth: Annotated[float, Field(ge=-1, le=100)] = 0.0
    """By what share its required and expected packets grow from one term to the next."""
    packet_value: Annotated[float, Field(ge=0, le=1e4), PER_PERIOD] = 0.0
    """What a packet earns it in `value_minutes`, apart from what it earns in other markets."""
