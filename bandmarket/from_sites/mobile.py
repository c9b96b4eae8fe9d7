"""The LTE or NR networks of a scenario, and the people that they serve."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from bandmarket.agents.island_auction.settings import Holding, MobileNetwork
from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError, suggest
from bandmarket.from_sites.choices import MobileChoices
from bandmarket.from_sites.load import MeasuredLoad, by_activity
from bandmarket.from_sites.zones import office_weights
from bandmarket.readers.population import Zones
from bandmarket.readers.sites import Sites
from bandmarket.readers.tables import fold

USUAL_CARRIER_MHZ = {"lte": 2600.0, "nr": 3500.0}
USUAL_HOLDINGS = (
    Holding(carrier_mhz=800, mhz=10),
    Holding(carrier_mhz=1800, mhz=20),
    Holding(carrier_mhz=2600, mhz=20),
)
PEOPLE_PER_SITE = 1000
SHAPES = {"homes": "residential", "offices": "business"}
SHARES = {"homes": 0.7, "offices": 0.3}
_Value = TypeVar("_Value")


class Operator(NamedTuple):
    name: str
    lon: Floats
    lat: Floats
    market_share: float
    holdings: tuple[Holding, ...]


class Activity(NamedTuple):
    profile: str
    share: float
    weights: Floats | None


@dataclass(frozen=True)
class Mobile:
    radio: str
    carrier_mhz: float
    gigabytes_per_month: float
    value_per_gigabyte: float
    operators: list[Operator]
    zones: Zones
    activities: dict[str, Activity]
    load: MeasuredLoad | None
    """The activities' profiles, if there is measured traffic."""


def mobile_networks(
    chosen: MobileChoices, sites: Sites, zones: Zones, is_counted: bool, load: MeasuredLoad | None
) -> Mobile:
    """`is_counted` says that the zones come from a file, and not from the sites themselves."""
    shares = _market_shares(sites, _by_operator(chosen.market_share, sites, "--market-share"))
    named = {name: own for name, own in chosen.holding.items() if name}
    holdings = _by_operator(named, sites, "--holding")
    operators = []
    for name in sites.operators:
        own = np.flatnonzero(sites.operator == name)
        own = own[np.lexsort((sites.lat[own], sites.lon[own]))]
        held = holdings.get(name, chosen.holding.get("", USUAL_HOLDINGS))
        operators.append(Operator(name, sites.lon[own], sites.lat[own], shares[name], held))
    offices = zones.jobs
    if offices is None and is_counted:
        offices = office_weights(zones, sites, SHARES["homes"])
    elif offices is not None and not offices.any():
        raise InputError("--jobs-column has no jobs near the sites; name another, or none")
    profiles, parts = SHAPES, SHARES
    if load is not None:
        load, parts = by_activity(load, SHAPES, SHARES)
        profiles = load.own_profiles
    weights = {"homes": None, "offices": offices}

    def usual(field: str) -> float:
        given = getattr(chosen, field)
        return MobileNetwork.model_fields[field].default if given is None else given

    return Mobile(
        radio=chosen.radio,
        carrier_mhz=chosen.carrier_mhz or USUAL_CARRIER_MHZ[chosen.radio],
        gigabytes_per_month=usual("gigabytes_per_month"),
        value_per_gigabyte=usual("value_per_gigabyte"),
        operators=operators,
        zones=zones,
        activities={name: Activity(profiles[name], parts[name], weights[name]) for name in SHAPES},
        load=load,
    )


def _by_operator(given: Mapping[str, _Value], sites: Sites, flag: str) -> dict[str, _Value]:
    known, found = sites.operators, {}
    for name, value in given.items():
        alike = [name] if name in known else [each for each in known if fold(each) == fold(name)]
        if len(alike) != 1:
            raise InputError(f"{flag}: there is no operator {name!r}: {suggest(name, known)}")
        if alike[0] in found:
            raise InputError(f"{flag}: {alike[0]!r} is spelled in two ways; use one")
        found[alike[0]] = value
    return found


def _market_shares(sites: Sites, given: dict[str, float]) -> dict[str, float]:
    """Those not given divide the rest by their numbers of sites, so that a tiny one gets little."""
    if (left := 1 - sum(given.values())) < -1e-9:
        raise InputError(f"--market-share: the shares add up to {1 - left:g}; the most is 1")
    counts = {n: int((sites.operator == n).sum()) for n in sites.operators if n not in given}
    total = sum(counts.values())
    # Rounded down, so that they never add up to more than 1.
    return given | {n: int(max(0, left) * c / total * 1e4 + 1e-6) / 1e4 for n, c in counts.items()}
