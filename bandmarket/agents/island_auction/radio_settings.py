"""The radio of LTE and NR networks, for scenarios and the `coverage` problem alike."""

from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator

from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError
from bandmarket.common.validation import Schema
from bandmarket.radio.mobile import efficiency, path_loss
from bandmarket.radio.mobile.coverage import Coverage, LinkBudget, cover
from bandmarket.radio.mobile.links import Propagation, full_sum
from bandmarket.radio.mobile.path_loss import PathLoss

FARTHEST_KM = 1e6
LOWEST_CARRIER_MHZ, HIGHEST_CARRIER_MHZ = 30, 100_000
_THERMAL_NOISE_DBM_PER_MHZ = -114.0
_USUAL_SITE_HEIGHT_M = {"uma": 25.0, "rma": 35.0, "hata": 30.0, "power-law": 30.0}


class UrbanMacroLoss(Schema):
    model: Literal["uma"]
    """The urban macro cell of 3GPP TR 38.901."""
    line_of_sight: path_loss.LineOfSight = "drawn"
    """Whether a link has a line of sight. `drawn` uses the report's probability."""

    def build(self, carrier_mhz: float, site_m: float, user_m: float) -> PathLoss:
        return path_loss.UrbanMacro(carrier_mhz, site_m, user_m, self.line_of_sight)


class RuralMacroLoss(Schema):
    model: Literal["rma"]
    """The rural macro cell of 3GPP TR 38.901."""
    line_of_sight: path_loss.LineOfSight = "drawn"
    """Whether a link has a line of sight. `drawn` uses the report's probability."""
    building_height_m: float = Field(5, ge=5, le=50)
    """The mean height of buildings. The default is that of ns-3's TR 38.901 model."""
    street_width_m: float = Field(20, ge=5, le=50)
    """The mean width of streets. The default is that of ns-3's TR 38.901 model."""

    def build(self, carrier_mhz: float, site_m: float, user_m: float) -> PathLoss:
        surroundings = self.building_height_m, self.street_width_m
        return path_loss.RuralMacro(carrier_mhz, site_m, user_m, self.line_of_sight, *surroundings)


class HataLoss(Schema):
    model: Literal["hata"]
    """Okumura-Hata up to 1,500 MHz, and COST-231 Hata above."""
    area: path_loss.Area = "medium-city"
    """The kind of surroundings. The default is an assumption."""

    def build(self, carrier_mhz: float, site_m: float, user_m: float) -> PathLoss:
        return path_loss.Hata(carrier_mhz, site_m, user_m, self.area)


class PowerLawLoss(Schema):
    model: Literal["power-law"]
    """The loss of free space for the first metre, and a power of the distance from there on."""
    exponent: float = Field(4, ge=1, le=10)
    """The power of the distance. The default is an assumption."""

    def build(self, carrier_mhz: float, site_m: float, user_m: float) -> PathLoss:
        return path_loss.PowerLaw(carrier_mhz, site_m, user_m, self.exponent)


class ShannonCurve(Schema):
    model: Literal["shannon"]
    """A share of Shannon's bound, between a lowest SINR and a highest rate. The defaults are an
    assumption: the values commonly quoted from 3GPP TR 36.942, annex A, for the downlink."""
    attenuation: float = Field(0.6, gt=0, le=1)
    """The share of the bound that is reached. The default is an assumption."""
    lowest_sinr_db: float = Field(-10, ge=-50, le=50)
    """Nothing is received below this SINR. The default is an assumption."""
    most_bits_per_hz: float = Field(4.4, gt=0, le=100)
    """The highest efficiency. The default is an assumption."""

    def at(self, sinr_db: Floats) -> Floats:
        return efficiency.attenuated_shannon(
            sinr_db, self.attenuation, self.lowest_sinr_db, self.most_bits_per_hz
        )


class CqiCurve(Schema):
    model: Literal["cqi"]
    """LTE's 15 steps of modulation and coding, up to 64-QAM."""
    overhead: float = Field(0.25, ge=0, lt=1)
    """The share of symbols that carries signalling. The default is an assumption."""

    def at(self, sinr_db: Floats) -> Floats:
        return efficiency.by_cqi(sinr_db, self.overhead)


class MobileRadio(Schema):
    path_loss: Annotated[
        UrbanMacroLoss | RuralMacroLoss | HataLoss | PowerLawLoss, Field(discriminator="model")
    ] = Field(default_factory=lambda: UrbanMacroLoss(model="uma"))
    """The model, or just its name: `uma`, `rma`, `hata` or `power-law`. `uma` is an assumption."""
    site_height_m: float | None = Field(None, ge=5, le=1000)
    """The height of every mast. The default is an assumption: 25 for `uma`, 35 for `rma`, and 30
    for `hata`."""
    user_height_m: float = Field(1.5, ge=1, le=13)
    """The height of every user. The default is an assumption."""
    power_dbm_per_mhz: float = Field(36, ge=-50, le=100)
    """What a sector transmits in each MHz. The default is an assumption: 40 W in 10 MHz."""
    antenna_gain_db: float = Field(15, ge=-30, le=60)
    """The gain in the middle of a sector's beam, less cable loss. The default is an assumption."""
    sectors: int = Field(3, ge=1, le=12)
    """The sectors of each site. One radiates equally all round. The default is an assumption."""
    indoor_share: float = Field(0.8, ge=0, le=1)
    """The probability that a point is indoors. The default is an assumption."""
    indoor_loss_db: float | None = Field(None, ge=0, le=100)
    """The further loss indoors. The default is that of TR 38.901's low-loss building, as ns-3 has
    it: 14.4 dB at 700 MHz, and 16.9 dB at 3.5 GHz."""
    noise: bool = True
    """Whether receivers have thermal noise. Without it, `sinr_db` counts interference alone."""
    noise_figure_db: float = Field(9, ge=0, le=50)
    """What a user's receiver adds to thermal noise. The default is an assumption."""
    shadowing_db: float = Field(6, ge=0, le=20)
    """The standard deviation of each link's log-normal shadowing. The default is an assumption."""
    max_coupling_loss_db: float | None = Field(140, ge=0, le=300)
    """The greatest loss, after the antenna's gain, over which a phone still reaches its site. A
    point with more is not covered; `null` sets no limit. The default is an assumption."""
    efficiency: Annotated[ShannonCurve | CqiCurve, Field(discriminator="model")] = Field(
        default_factory=lambda: ShannonCurve(model="shannon")
    )
    """The curve from SINR to bit/s for each Hz, or just its name: `shannon` or `cqi`. The
    default, `shannon`, is an assumption."""
    lte_factor: float = Field(0.9, gt=0, le=100)
    """Multiplies the curve for LTE. The default is an assumption: a tenth goes to guard bands."""
    nr_factor: float = Field(1.2, gt=0, le=100)
    """Multiplies the curve for NR. The default is an assumption: a third more than LTE, for
    narrower guard bands, less signalling and more antennas."""
    downlink_share: float = Field(1, gt=0, le=1)
    """The share of time for which a band on sale carries the downlink; `holdings` are all
    downlink. The default is an assumption, and suits bands whose uplink lies elsewhere."""

    @field_validator("path_loss", "efficiency", mode="before")
    @classmethod
    def _accept_a_name(cls, given: Any) -> Any:
        return {"model": given} if isinstance(given, str) else given

    def coverage(
        self,
        sites_km: ArrayLike,
        points_km: ArrayLike,
        carrier_mhz: float,
        key: int,
        in_full: bool = False,
    ) -> Coverage:
        """One network's coverage. Positions are rows of three, with z = 0 or earth-centred.

        Each random draw depends only on `key` and on where its site and its point are.
        `in_full` adds up every link, however long that takes; otherwise see `error_db`.
        """
        sites, points = _positions(sites_km, "sites"), _positions(points_km, "points")
        if not len(sites):
            raise InputError("sites: a network without a site covers nothing: give at least one")
        return cover(
            self.link_budget(carrier_mhz), sites, points, key, full_sum if in_full else None
        )

    def bits_per_hz(self, coverage: Coverage, technology: Literal["lte", "nr"]) -> Floats:
        """What a sector could send to each point alone, in each Hz of a band; 0 if not covered."""
        factor = {"lte": self.lte_factor, "nr": self.nr_factor}[technology] * self.downlink_share
        bits = factor * self.efficiency.at(coverage.sinr_db)
        if self.max_coupling_loss_db is not None:
            bits[coverage.coupling_loss_db > self.max_coupling_loss_db] = 0
        return bits

    def doubts(self, carrier_mhz: float) -> list[str]:
        """A warning for each setting that lies outside the path loss model's stated range."""
        model = self._path_loss_at(carrier_mhz)
        doubts = []
        for name in ("carrier_mhz", "site_height_m", "user_height_m"):
            value, (least, most) = getattr(model, name), getattr(model.stated, name)
            if not least <= value <= most:
                stated = f"{least:,g}" if least == most else f"{least:,g} to {most:,g}"
                doubts.append(
                    f"the path loss model {self.path_loss.model!r} is stated for a {name} of "
                    f"{stated}, so its losses at {value:,g} are extrapolated"
                )
        return doubts

    def distance_doubts(self, coverage: Coverage) -> list[str]:
        """A warning if points are served from distances outside the model's stated range."""
        outside = np.count_nonzero(~coverage.in_range)
        if not outside:
            return []
        least, most = self._path_loss_at(1000).stated.distance_km
        return [
            f"the path loss model {self.path_loss.model!r} is stated for {least:g} to {most:g} km "
            f"from the site; at {outside:,} of {len(coverage.site):,} points it is extrapolated"
        ]

    def link_budget(self, carrier_mhz: float) -> LinkBudget:
        model = self._path_loss_at(carrier_mhz)
        noise_dbm = _THERMAL_NOISE_DBM_PER_MHZ + self.noise_figure_db if self.noise else -np.inf
        indoor_loss_db = self.indoor_loss_db
        if indoor_loss_db is None:
            indoor_loss_db = path_loss.building_loss_db(carrier_mhz)
        return LinkBudget(
            Propagation(model, self.shadowing_db, self.sectors),
            self.power_dbm_per_mhz - noise_dbm,
            self.antenna_gain_db,
            self.indoor_share,
            indoor_loss_db,
        )

    def _path_loss_at(self, carrier_mhz: float) -> PathLoss:
        if not LOWEST_CARRIER_MHZ <= carrier_mhz <= HIGHEST_CARRIER_MHZ:
            raise InputError(
                f"carrier_mhz: {carrier_mhz:g} is not from {LOWEST_CARRIER_MHZ} to "
                f"{HIGHEST_CARRIER_MHZ:,}: check that it is in MHz"
            )
        site_m = self.site_height_m or _USUAL_SITE_HEIGHT_M[self.path_loss.model]
        return self.path_loss.build(carrier_mhz, site_m, self.user_height_m)


def _positions(given: ArrayLike, name: str) -> Floats:
    km = np.ascontiguousarray(given, np.float64)
    if not km.size:
        return km.reshape(0, 3)
    if km.ndim != 2 or km.shape[1] != 3:
        raise InputError(f"{name}: give a row of x, y and z for each, not the shape {km.shape}")
    if not (np.abs(km) <= FARTHEST_KM).all():
        raise InputError(
            f"{name}: a coordinate is not a number within {FARTHEST_KM:,.0f} km of the origin: "
            "check that positions are in kilometres"
        )
    return km
