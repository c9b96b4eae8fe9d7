"""What passes between a market that comes first and those that follow it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.validation import Schema


class Spectrum(Schema):
    """A band of like lots, which a market that comes first hands to a later one."""

    name: str
    """The band's name."""
    market: str
    """The later market in which its winners use it."""
    width_khz: float | None = None
    """The width of a lot. By default, that of the later market's own bands."""
    carrier_mhz: float | None = None
    """Its frequency. By default, that of the later market's own bands."""
    is_regional: bool = False
    """Whether a winner may hold more lots on some islands than on others."""


class Holding(Schema):
    """What one agent has won of one band."""

    agent: str
    """The winner's name."""
    spectrum: Spectrum
    """The band."""
    lots: tuple[int, ...]
    """How many lots it holds on each island of the map."""


class Forecast(NamedTuple):
    """What lots of one band would be worth to an agent of a later market."""

    islands: Ints | Sequence[int]
    """The islands on which it would use them."""
    values: Floats
    """A row for each of those: the value of a first lot there, of a second, and so on."""


class Handover(Schema):
    """All that the rest of a run knows of the bidding."""

    market: str
    digest: str
    term_minutes: float
    holdings: tuple[Holding, ...]
    charges: dict[str, float]
    """By agent, net, for the whole term."""
    summary: dict[str, Any]

    def holdings_in(self, market: str) -> list[Holding]:
        return [own for own in self.holdings if own.spectrum.market == market]
