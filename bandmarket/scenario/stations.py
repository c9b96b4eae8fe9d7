"""The station auction's section of a scenario."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, ValidationInfo, model_validator

from bandmarket.common.errors import InputError
from bandmarket.common.validation import (
    Money,
    Name,
    Schema,
    require_known,
    require_unique,
    validate,
)
from bandmarket.readers.inputs import Inputs
from bandmarket.readers.options import SiteOptions, respell_flags
from bandmarket.readers.text import log_notes
from bandmarket.scenario.geography import Island
from bandmarket.scenario.members import Coverage, Member, Section, StrategyChoice
from bandmarket.scenario.station_radio import (
    InterferenceModel,
    Kilohertz,
    PairwiseModel,
    WorkLimit,
    channel_counts,
    noise_fault,
    require_suited,
)

MOST_STATIONS = 500_000
_KHZ_PER_CIRCUIT = 25

_Premium = Annotated[float, Field(ge=0, le=100)]
_Spread = Annotated[float, Field(ge=0, le=2)]


class ChannelType(Schema):
    """A bare number is the width."""

    width_khz: Kilohertz
    """Channel c of this type covers [cw, (c + 1)w) of the band."""
    circuits: Annotated[int, Field(ge=1, le=10**8)] | None = None
    """The calls that one channel carries at a time. By default, one for every 25 kHz."""

    @model_validator(mode="before")
    @classmethod
    def _from_width(cls, given: Any) -> Any:
        return {"width_khz": given} if isinstance(given, int | float | str) else given

    @property
    def capacity(self) -> int:
        return self.circuits or max(int(self.width_khz // _KHZ_PER_CIRCUIT), 1)


class Site(Island):
    """A listed station. It is placed and weighted as an island is, and must have a position."""

    name: Name
    """Unique among its operator's stations."""

    @model_validator(mode="after")
    def _has_one_position(self) -> Self:
        given = [value is not None for value in (self.x_km, self.y_km, self.lon, self.lat)]
        if given not in ([True, True, False, False], [False, False, True, True]):
            raise ValueError("give x_km and y_km, or lon and lat")
        return self


class SitesFile(Schema):
    """A bare name is the file."""

    file: str
    """A table or GeoJSON file of real sites, relative to the scenario."""
    options: SiteOptions | None = None
    """How to read it, and which of its sites to keep."""


class SuperChannels(Schema):
    channel_type: Name
    """The type of the channels."""
    channels: Annotated[int, Field(ge=2, le=1000)] = 2
    """A station that needs this many or more bids for this many side by side, all or nothing."""
    premium: _Premium = 0.2
    """What being side by side adds to their value, as a share of it."""


class Packages(Schema):
    channel_type: Name
    """The type of the channels."""
    stations: Annotated[int, Field(ge=2, le=1000)] = 3
    """Groups of this many nearby stations bid for a first channel each, all or nothing."""
    premium: _Premium = 0.2
    """What unbroken coverage adds to their value, as a share of it."""


_Placement = Annotated[
    Annotated[int, Field(ge=1, le=MOST_STATIONS, strict=True), Tag("count")]
    | Annotated[tuple[Site, ...], Field(min_length=1, max_length=MOST_STATIONS), Tag("list")],
    Discriminator(lambda given: "list" if isinstance(given, list | tuple) else "count"),
]


class StationOperator(Member):
    stations: _Placement | None = None
    """A list of sites, or how many to scatter at random. By default, one on each of `islands`."""
    islands: Coverage = None
    """Without `stations`: a list, or a mapping to its relative load on each. By default, all."""
    load_erlangs: dict[Name, Annotated[float, Field(ge=0, le=1e6)]] | None = None
    """By type that it runs, a station's load at weight and profile 1. By default, half of a
    channel's circuits for every type."""
    profile: Name = "business"
    """How the load moves through the day."""
    station_spread: _Spread = 0.4
    """The standard deviation of the logarithm of load, from station to station."""
    round_spread: _Spread = 0.1
    """The same, from round to round."""
    value_per_erlang: Annotated[float, Field(gt=0, le=1e6)] = 0.1
    """What an erlang carried for one round is worth."""
    target_blocking: Annotated[float, Field(ge=1e-12, lt=1)] = 0.02
    """A station bids for no more channels than it takes to meet this."""
    most_channels: Annotated[int, Field(ge=1, le=2000)] = 16
    """The most channels of one type that a station can use."""
    super_channels: SuperChannels | None = None
    """Bids for adjacent channels at a station."""
    packages: Packages | None = None
    """Bids for channels across stations, of another type than `super_channels`."""
    strategy: StrategyChoice = StrategyChoice(name="shading")
    """How it bids. Winners pay their bids, so `truthful` makes next to no profit."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.stations is not None and self.islands is not None:
            raise ValueError("give `stations` or `islands`, not both")
        if isinstance(self.stations, tuple):
            require_unique((site.name for site in self.stations), "station")
        if self.load_erlangs == {}:
            raise ValueError("load_erlangs: name at least one channel type")
        wide, spread = self.super_channels, self.packages
        if wide and spread and wide.channel_type == spread.channel_type:
            raise ValueError("give super_channels and packages different channel types")
        if wide and wide.channels > self.most_channels:
            raise ValueError(f"super_channels: raise most_channels to at least {wide.channels}")
        return self


class Stations(Section):
    """Operators bid for channels of several widths, station by station, and pay their bids."""

    band_khz: Kilohertz = 20_000.0
    """The width of the band on sale."""
    channel_types: dict[Name, ChannelType] = Field(
        default={"gsm": 200, "cdma": 1250, "wcdma": 5000}, validate_default=True
    )
    """The ways in which the band is cut into channels."""
    interference: InterferenceModel = PairwiseModel(model="pairwise", distance=0.5)
    """The `pairwise` or the `sinr` model, with lengths in km."""
    method: Literal["best", "ga", "gaht", "gacp", "exact"] = "best"
    """How winners are chosen. Grants that would break the SINR threshold are withheld."""
    work_limit: WorkLimit = 0.05
    """The effort of `best` and `exact` in each round: about seconds, but not by the clock."""
    reserve_price_per_mhz: Money = 0.0
    """A bid below this, for each MHz that it asks for, wins nothing."""
    side_km: Annotated[float, Field(gt=0, le=5000)] = 5.0
    """Scattered stations lie in a square of this side, around the middle of the islands."""
    sites: SitesFile | None = None
    """Real sites. Each operator in the file takes part; list it in `operators` to set its load."""
    operators: tuple[StationOperator, ...] = ()
    """The bidders."""

    def members(self) -> Iterator[StationOperator]:
        yield from self.operators

    @property
    def channel_counts(self) -> dict[str, int]:
        widths = {name: kind.width_khz for name, kind in self.channel_types.items()}
        return channel_counts(self.band_khz, widths)

    @model_validator(mode="before")
    @classmethod
    def _read_sites(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict) or given.get("sites") is None:
            return given
        listed = given.get("operators") or []
        if not isinstance(listed, list | tuple) or not all(isinstance(o, dict) for o in listed):
            raise ValueError("operators must be a list of mappings, each with a `name`")
        found = _sites_by_operator(given["sites"], info.context or Inputs(Path()))
        named = {str(operator.get("name")) for operator in listed}
        operators = [*listed, *({"name": name} for name in found if name not in named)]
        return {**given, "sites": None, "operators": [_placed(each, found) for each in operators]}

    @model_validator(mode="after")
    def _can_be_sold(self) -> Self:
        counts = self.channel_counts
        require_suited(self.method, self.interference)
        if noise := noise_fault(self.interference):
            raise ValueError(f"interference: {noise}")
        for operator in self.operators:
            try:
                _check_types(operator, counts)
            except InputError as error:
                raise InputError(f"operator {operator.name!r}: {error}") from None
        return self


def _check_types(operator: StationOperator, counts: dict[str, int]) -> None:
    require_known(operator.load_erlangs or (), counts, "channel type")
    for field, bundles in (
        ("super_channels", operator.super_channels),
        ("packages", operator.packages),
    ):
        if bundles is None:
            continue
        kind = bundles.channel_type
        require_known([kind], operator.load_erlangs or counts, f"channel type (in {field})")
        size = bundles.channels if isinstance(bundles, SuperChannels) else bundles.stations
        if size > counts[kind]:
            raise InputError(
                f"{field} take {size} different {kind!r} channels, and the band has "
                f"{counts[kind]}: make them smaller or widen band_khz"
            )


def _sites_by_operator(given: Any, inputs: Inputs) -> dict[str, list[dict[str, Any]]]:
    from bandmarket.readers.sites import read_sites

    named = validate(SitesFile, {"file": given} if isinstance(given, str) else given, "sites")
    try:
        sites = read_sites(inputs.locate(named.file), named.options)
    except InputError as error:
        hint = respell_flags(str(error), SiteOptions, "`sites.options.{}`")
        raise InputError(f"sites: {hint}") from None
    notes = (respell_flags(note, SiteOptions, "`sites.options.{}`") for note in sites.notes)
    log_notes(named.file, notes)
    found: dict[str, list[dict[str, Any]]] = {operator: [] for operator in sites.operators}
    columns = (column.tolist() for column in (sites.operator, sites.name, sites.lon, sites.lat))
    for operator, name, lon, lat in zip(*columns, strict=True):
        found[operator].append({"name": name, "lon": lon, "lat": lat})
    return found


def _placed(operator: dict[str, Any], found: dict[str, list[dict[str, Any]]]) -> dict[str, Any]:
    """An operator that has no stations of its own takes those of its name in the file."""
    if "name" not in operator:
        return operator
    name = str(operator["name"])
    if operator.get("stations") is None and operator.get("islands") is None:
        require_known([name], found, "operator (not in the sites file)")
        return {**operator, "stations": found[name]}
    if name in found:
        raise InputError(f"operator {name!r} is in the sites file: leave out its own stations")
    return operator
