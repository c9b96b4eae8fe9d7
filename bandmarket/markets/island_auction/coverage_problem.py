"""One network's signal at some points."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, model_validator

from bandmarket.agents.island_auction.radio_settings import (
    FARTHEST_KM,
    HIGHEST_CARRIER_MHZ,
    LOWEST_CARRIER_MHZ,
    MobileRadio,
)
from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError
from bandmarket.common.streams import stream_key
from bandmarket.common.validation import Name, Schema
from bandmarket.markets.problem import Problem
from bandmarket.radio.mobile.coverage import HIGHEST_SINR_DB, Coverage, distinct_sites

_MOST_POSITIONS = 2_000_000
_MOST_LINKS_IN_FULL = 2_000_000_000

Kilometres = Annotated[float, Field(ge=-FARTHEST_KM, le=FARTHEST_KM)]


class Position(Schema):
    """A bare pair of numbers is `x_km` and `y_km`."""

    x_km: Kilometres
    """East of any origin."""
    y_km: Kilometres
    """North of that origin."""
    name: Name | None = None
    """For your own use. The result follows the order of the lists."""

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, given: Any) -> Any:
        is_pair = isinstance(given, list | tuple) and len(given) == 2
        return {"x_km": given[0], "y_km": given[1]} if is_pair else given


class CoverageProblem(MobileRadio, Problem):
    methods: ClassVar[tuple[str, ...]] = ("auto", "full")

    sites: list[Position] = Field(max_length=_MOST_POSITIONS)
    """One operator's sites. They all use the same band."""
    points: list[Position] = Field(max_length=_MOST_POSITIONS)
    """Where the signal is wanted."""
    carrier_mhz: float = Field(2000, ge=LOWEST_CARRIER_MHZ, le=HIGHEST_CARRIER_MHZ)
    """The frequency of the band. The default is an assumption."""
    technology: Literal["lte", "nr"] = "lte"
    """Whose efficiency `bits_per_hz` gives."""
    # A scenario's defaults describe a real network. These describe the textbook's.
    sectors: int = Field(1, ge=1, le=12)
    """The sectors of each site. One radiates equally all round."""
    indoor_share: float = Field(0, ge=0, le=1)
    """The probability that a point is indoors."""
    shadowing_db: float = Field(0, ge=0, le=20)
    """The standard deviation of each link's log-normal shadowing."""

    def solve(self, method: str) -> dict[str, Any]:
        if method == "full" and len(self.sites) * len(self.points) > _MOST_LINKS_IN_FULL:
            raise InputError(
                f"{len(self.sites):,} sites at {len(self.points):,} points are too many for the "
                "method 'full': use 'auto', which is within 0.1 dB of it"
            )
        sites, key = _in_space(self.sites), stream_key(self.seed, "coverage")
        coverage = self.coverage(
            sites, _in_space(self.points), self.carrier_mhz, key, in_full=method == "full"
        )
        bits = self.bits_per_hz(coverage, self.technology)
        return {
            "covered": float(np.mean(bits > 0)) if len(bits) else None,
            "error_db": float(coverage.error_db.max(initial=0)),
            "sinr_db": coverage.sinr_db.tolist(),
            "path_loss_db": coverage.path_loss_db.tolist(),
            "site": coverage.site.tolist(),
            "bits_per_hz": bits.tolist(),
            "warnings": self._warnings(sites, coverage),
        }

    def _warnings(self, sites: Floats, coverage: Coverage) -> list[str]:
        warnings = self.doubts(self.carrier_mhz) + self.distance_doubts(coverage)
        if repeated := len(sites) - len(distinct_sites(sites)):
            warnings.append(
                f"sites at one position count as one, which leaves out {repeated:,} of "
                f"{len(sites):,}: for several antennas on a mast, set sectors"
            )
        if (coverage.sinr_db >= HIGHEST_SINR_DB).any():
            warnings.append(
                "some points have next to no noise or interference, and their sinr_db is given "
                f"as {HIGHEST_SINR_DB:g}"
            )
        if self.indoor_loss_db is not None and not self.indoor_share:
            warnings.append("indoor_loss_db has no effect while indoor_share is 0: set that too")
        return warnings


def _in_space(positions: list[Position]) -> Floats:
    return np.array([(each.x_km, each.y_km, 0.0) for each in positions]).reshape(-1, 3)
