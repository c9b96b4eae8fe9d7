"""The band and the interference model of a station auction, for problems and scenarios alike."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field

from bandmarket.common.errors import InputError
from bandmarket.common.validation import Schema
from bandmarket.radio.interference import Pairwise, Sinr

METHODS = ("best", "ga", "gaht", "gacp", "exact")
_MOST_CHANNELS = 100_000
_MOST_TYPES = 64

Coordinate = Annotated[float, Field(ge=-1e9, le=1e9)]
WorkLimit = Annotated[float, Field(ge=0, le=1e5)]
BlockSearch = Literal["joint", "sequential"]


class PairwiseModel(Schema):
    model: Literal["pairwise"]
    """Two stations either interfere or don't."""
    distance: float = Field(ge=1e-6, le=1e10)
    """Stations less than this far apart interfere. In the unit of the positions."""

    def build(self) -> Pairwise:
        return Pairwise(self.distance)


class SinrModel(Schema):
    model: Literal["sinr"]
    """Interference from all stations on overlapping channels adds up."""
    alpha: float = Field(ge=1, le=10)
    """The path-loss exponent. The methods `gaht` and `gacp` need more than 2."""
    beta_db: float = Field(ge=-60, le=100)
    """The signal to interference and noise ratio that a station needs all over its cell."""
    radius: float = Field(ge=1e-6, le=1e9)
    """The radius of a cell, in the unit of the positions."""
    noise: float = Field(0, ge=0, le=1e30)
    """Background noise, in the unit of `power` (not dB)."""
    power: float = Field(1, ge=1e-30, le=1e30)
    """The power received from any station at distance 1 (not dB)."""

    def build(self) -> Sinr:
        return Sinr(self.alpha, self.beta_db, self.radius, self.noise, self.power)


InterferenceModel = Annotated[PairwiseModel | SinrModel, Field(discriminator="model")]


def to_hz(khz: float) -> int:
    return round(khz * 1000)


def channel_counts(band_khz: float, widths_khz: Mapping[str, float]) -> dict[str, int]:
    """How many channels of each type the band holds. Refuses a plan that cannot be sold."""
    if not 1 <= len(widths_khz) <= _MOST_TYPES:
        raise InputError(f"channel_types: give from 1 to {_MOST_TYPES} types")
    counts = {name: to_hz(band_khz) // to_hz(width) for name, width in widths_khz.items()}
    for name, count in counts.items():
        if not count:
            raise InputError(
                f"channel_types: {name!r} is {widths_khz[name]:g} kHz wide and the band only "
                f"{band_khz:g} kHz: widen band_khz or leave the type out"
            )
    if sum(counts.values()) > _MOST_CHANNELS:
        raise InputError(
            f"channel_types: the band holds {sum(counts.values()):,} channels, and the limit is "
            f"{_MOST_CHANNELS:,}: check that the widths are in kHz, or narrow band_khz"
        )
    return counts


def require_suited(method: str, interference: PairwiseModel | SinrModel) -> None:
    if method not in ("gaht", "gacp"):
        return
    if not isinstance(interference, SinrModel):
        raise InputError(
            f"the method {method!r} is for the 'sinr' interference model: "
            "with 'pairwise', use best, ga or exact"
        )
    if interference.alpha <= 2:
        raise InputError(
            f"the method {method!r} needs interference.alpha above 2, not "
            f"{interference.alpha:g}: use best, ga or exact"
        )


def noise_fault(interference: PairwiseModel | SinrModel) -> str | None:
    """Why no station can be served at all, if that is so."""
    if not isinstance(interference, SinrModel) or interference.build().tolerance >= 0:
        return None
    return (
        "noise alone keeps the edge of every cell below beta_db: "
        "lower the noise, the radius or beta_db, or raise the power"
    )
