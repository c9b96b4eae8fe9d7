"""The station auction's section of a scenario."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from bandmarket.agents.station_auction.settings import (
    ChannelType,
    StationOperator,
    SuperChannels,
)
from bandmarket.common.errors import InputError
from bandmarket.common.validation import (
    Kilohertz,
    Name,
    Schema,
    require_known,
    validate,
)
from bandmarket.markets.station_auction.radio_settings import (
    BlockSearch,
    InterferenceModel,
    PairwiseModel,
    WorkLimit,
    channel_counts,
    noise_fault,
    require_suited,
)
from bandmarket.readers.given_tables import given_table
from bandmarket.readers.inputs import Inputs
from bandmarket.readers.options import SiteOptions, respell_flags
from bandmarket.readers.text import log_notes
from bandmarket.scenario.members import Section
from bandmarket.scenario.periods import MoneyPerPeriod


class SitesFile(Schema):
    """A bare name is the file."""

    file: str
    """A table or a map of real sites, relative to the scenario."""
    options: SiteOptions | None = None
    """How to read it, and which of its sites to keep."""


class Stations(Section):
    """Operators bid for channels of several widths, station by station, and pay their bids."""

    band_khz: Kilohertz = 20_000.0
    """The width of the band on sale."""
    channel_types: dict[Name, ChannelType] = Field(
        default={"gsm": 200, "cdma": 1250, "wcdma": 5000}, validate_default=True
    )
    """The ways in which the band is divided into channels."""
    interference: InterferenceModel = PairwiseModel(model="pairwise", distance=0.5)
    """The `pairwise` or the `sinr` model, with lengths in km."""
    own_reuse: tuple[Name, ...] = ()
    """Channel types, such as CDMA and LTE, whose technology lets an operator's stations use the
    same channel however near they are. They still interfere with all other stations and types."""
    method: Literal["best", "ga", "gaht", "gacp", "exact"] = "best"
    """How winners are chosen. Grants that would break the SINR threshold are withheld."""
    work_limit: WorkLimit = 0.05
    """The most work that `best` and `exact` may do in a round. A unit takes about a second, but
    steps are counted, so a busy machine gives the same result."""
    block_search: BlockSearch = "sequential"
    """Whether `best` shares out blocks of the band one after another, or all at once (`joint`).
    The latter tends to earn more under `sinr`, where stations bid for much of the band."""
    reserve_price_per_mhz: MoneyPerPeriod = 0.0
    """A bid below this, for each MHz that it asks for over `value_minutes`, wins nothing."""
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
        require_known(self.own_reuse, counts, "channel type (in own_reuse)")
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
        if isinstance(bundles, SuperChannels) and bundles.channels > counts[kind]:
            raise InputError(
                f"{field} take {bundles.channels} different {kind!r} channels, and the band has "
                f"{counts[kind]}: make them smaller or widen band_khz"
            )


def _sites_by_operator(given: Any, inputs: Inputs) -> dict[str, list[dict[str, Any]]]:
    from bandmarket.readers.sites import read_sites

    fields = given if isinstance(given, dict) else {"file": given}
    table = given_table(fields.get("file"), "the table")
    if table or isinstance(fields.get("file"), Path):
        fields = fields | {"file": str(table or fields["file"])}
    named = validate(SitesFile, fields, "sites")
    try:
        sites = read_sites(table or inputs.locate(named.file), named.options)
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
