"""What the user of `init` chose, checked. Messages name the options as the command spells them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field

from bandmarket.agents.island_auction.settings import CarrierMhz, Holding
from bandmarket.common.errors import InputError
from bandmarket.common.frames import Rows, plain
from bandmarket.common.validation import Name, Schema, validate
from bandmarket.markets.island_auction.settings import MOST_BANDS
from bandmarket.readers.given_tables import File, given_table
from bandmarket.readers.numbers import parse_number
from bandmarket.readers.options import (
    PopulationOptions,
    PositionOptions,
    SiteOptions,
    TableOptions,
    TrafficOptions,
)
from bandmarket.readers.transmitters import LONGEST_REACH_KM

FILES = ("sites", "population", "traffic", "transmitters")
MOST_ZONES = 500_000
_MOST_HOLDINGS = 16
_Checked = TypeVar("_Checked", bound=Schema)
_LISTS = {"operator": "operators", "technology": "technologies", "series": "series"}


class Radii(Schema):
    island_km: Annotated[float, Field(ge=0.001, le=LONGEST_REACH_KM)] = 0.5
    """Sites within this distance of an island's centre belong to it."""
    coverage_km: Annotated[float, Field(gt=0, le=LONGEST_REACH_KM)] | None = None
    """A DVB cell serves the islands this near: by default 3 island radii, or 30 km from a mast."""
    guard_km: Annotated[float, Field(ge=0, le=LONGEST_REACH_KM)] | None = None
    """The ring of guard islands round that: by default 1 island radius, or 10 km for a mast."""


class Sale(Schema):
    bands: Annotated[int, Field(ge=0, le=MOST_BANDS)] | None = None
    band_mhz: Annotated[float, Field(ge=0.001, le=2000)] | None = None
    currency: Annotated[Name, Field(max_length=12)] | None = None


class MobileChoices(Schema):
    radio: Literal["lte", "nr"] = "nr"
    carrier_mhz: CarrierMhz | None = None
    gigabytes_per_month: Annotated[float, Field(ge=0, le=1e5)] | None = None
    value_per_gigabyte: Annotated[float, Field(gt=0, le=1e6)] | None = None
    reach_km: Annotated[float, Field(gt=0, le=LONGEST_REACH_KM)] | None = None
    zones: Annotated[int, Field(ge=1, le=MOST_ZONES)] | None = None
    invented: bool = False
    market_share: dict[Name, Annotated[float, Field(ge=0, le=1)]] = Field(default={})
    holding: dict[str, Annotated[tuple[Holding, ...], Field(max_length=_MOST_HOLDINGS)]] = Field(
        default={}
    )
    """By operator, with "" for all that are not named."""


@dataclass(frozen=True)
class Choices:
    files: dict[str, File]
    """By what each holds."""
    site_options: SiteOptions
    population_options: PopulationOptions
    traffic_options: TrafficOptions
    transmitter_options: PositionOptions
    radii: Radii
    sale: Sale
    mobile: MobileChoices | None
    """None for the CDMA networks of a scenario without a radio model."""


def check_choices(options: Mapping[str, Any]) -> Choices:
    """Each option has the name of its flag, and of the field that it sets in one of the schemas."""
    given = {key: value for key, value in options.items() if value is not None}
    files = {role: _file(role, given[role]) for role in FILES if role in given}
    if "sites" not in files:
        raise InputError("--sites must be a file or a table")
    given = {key: plain(value) for key, value in given.items() if key not in FILES}
    given = {key: v for key, v in given.items() if v is not False and v not in ((), [], {})}
    of_traffic = TrafficOptions.model_fields.keys() - TableOptions.model_fields.keys()
    of_people = {"population_column", "jobs_column"}
    for role, keys in (
        ("traffic", of_traffic),
        ("transmitters", set()),
        ("population", {*of_people, "reach_km", "zones"}),
    ):
        if role not in files and (stray := (keys | {f"{role}_option"}) & given.keys()):
            raise InputError(f"{_flag(min(stray))} needs --{role} FILE")
    is_mobile = "radio" in given or "population" in files
    if not is_mobile and (
        stray := (MobileChoices.model_fields.keys() - {"invented"}) & given.keys()
    ):
        raise InputError(f"{_flag(min(stray))} needs --radio lte or --radio nr")
    given = _spelled_out(given)

    def only(keys: Any) -> dict[str, Any]:
        return {key: given[key] for key in keys if key in given}

    return Choices(
        files=files,
        site_options=_checked(SiteOptions, given),
        population_options=_checked(
            PopulationOptions, only(of_people), given.get("population_option")
        ),
        traffic_options=_checked(TrafficOptions, only(of_traffic), given.get("traffic_option")),
        transmitter_options=_checked(
            PositionOptions, only(("crs", "hemisphere")), given.get("transmitters_option")
        ),
        radii=_checked(Radii, given),
        sale=_checked(Sale, given),
        mobile=_checked(MobileChoices, given) if is_mobile else None,
    )


def _file(role: str, given: Any) -> File:
    if isinstance(given, str | PathLike):
        return Path(given).expanduser()
    if (table := given_table(given, f"the table of {role}")) is None:
        raise InputError(
            f"--{role} must be a file, a table of pandas, Polars or Arrow, or a list of rows "
            f"that are mappings, not {given!r:.60}"
        )
    return table


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _spelled_out(given: dict[str, Any]) -> dict[str, Any]:
    """The options that have a short form, as their fields take them."""
    given = dict(given)
    for key in _LISTS.keys() & given.keys():
        given[_LISTS[key]] = _as_list(given.pop(key))
    if isinstance(box := given.get("bbox"), str):
        given["bbox"] = box.split(",")
        if len(given["bbox"]) != 4:
            raise InputError("--bbox takes west,south,east,north, such as 26.6,58.3,26.8,58.4")
    if isinstance(radio := given.get("radio"), str):
        given["radio"] = {"4g": "lte", "5g": "nr"}.get(radio.lower(), radio.lower())
    if "market_share" in given and not isinstance(given["market_share"], dict | Rows):
        given["market_share"] = _shares(_as_list(given["market_share"]))
    if "holding" in given:
        given["holding"] = _holdings(given["holding"])
    return given


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple | set | frozenset) else [given]


def _shares(settings: list[Any]) -> dict[str, float]:
    shares = {}
    for setting in settings:
        name, _, text = str(setting).rpartition("=")
        if not name or (share := parse_number(text.removesuffix("%"))) is None:
            raise InputError(f"--market-share takes OPERATOR=SHARE, as in A=0.3, not {setting!r}")
        shares[name] = share / 100 if text.endswith("%") else share
    return shares


def _holdings(given: Any) -> dict[str, list[dict[str, Any]]]:
    """From `[OPERATOR=]CARRIER:WIDTH`, or from `{carrier: width}` for all or by operator."""
    held: dict[str, list[dict[str, Any]]] = {}
    if isinstance(given, dict):
        by_operator = all(isinstance(own, dict) for own in given.values())
        for name, own in (given if by_operator else {"": given}).items():
            held[str(name)] = [{"carrier_mhz": at, "mhz": width} for at, width in own.items()]
        return held
    for setting in _as_list(given):
        if isinstance(setting, dict):
            fields = dict(setting)
            held.setdefault(str(fields.pop("operator", "")), []).append(fields)
            continue
        name, _, text = str(setting).rpartition("=")
        own = held.setdefault(name, [])
        if found := re.fullmatch(r" *([\d.]+) *: *([\d.]+) *", text):
            own.append({"carrier_mhz": found[1], "mhz": found[2]})
        elif text.strip().lower() != "none":
            raise InputError(
                "--holding takes a carrier and a width in MHz, as in 1800:20 or Orange=1800:20, "
                f"or else none, not {setting!r}"
            )
    return held


def _checked(schema: type[_Checked], given: dict[str, Any], settings: Any = None) -> _Checked:
    fields = {key: value for key, value in given.items() if key in schema.model_fields}
    if isinstance(settings, dict):
        fields |= settings
    for setting in () if settings is None or isinstance(settings, dict) else _as_list(settings):
        key, equals, value = str(setting).partition("=")
        if not equals:
            raise InputError(f"write {setting!r} as KEY=VALUE, such as sheet=Data")
        fields[key.strip().replace("-", "_")] = value
    try:
        return validate(schema, fields, "options")
    except InputError as error:
        message = str(error).replace(" holding..", " holding.")
    for field in given:
        message = re.sub(rf" {field}(?=[:.])", f" {_flag(field)}", message)
    raise InputError(message)
