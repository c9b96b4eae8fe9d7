"""What a written scenario says of where its numbers come from. Reports print this first.

An assumption's title gives no figure, since an override would make it untrue.
"""

from collections.abc import Iterator
from typing import Any

from bandmarket.from_sites.blueprint import Blueprint
from bandmarket.from_sites.mobile import PEOPLE_PER_SITE, USUAL_HOLDINGS, Mobile
from bandmarket.readers.notes import counted
from bandmarket.scenario.schema import Source

_GIVEN = "Given to `init`."
_LONGEST_DETAIL = 2000


def sources_of(blueprint: Blueprint) -> list[Source]:
    mobile = blueprint.mobile
    found = [*(_of_cdma(blueprint) if mobile is None else _of_mobile(blueprint, mobile))]
    if "transmitters" in blueprint.accounts and blueprint.cells:
        found += [
            _read(
                f"Positions of {counted(len(blueprint.cells), 'mast')}", blueprint, "transmitters"
            ),
            _assumed("The reach of the masts", "Discs, with a guard ring.", "auction.cells"),
        ]
    if blueprint.cells:
        found.append(_assumed("Two broadcasters", "Invented, with their viewers.", "auction.dvb"))
    if blueprint.has_leasing:
        found.append(_assumed("The leasing market", "Invented, with its operators.", "leasing"))
    return sorted(found, key=lambda source: source.basis == "assumed")


def _of_cdma(blueprint: Blueprint) -> Iterator[Source]:
    yield _sites(blueprint, "geography.islands", "auction.cdma.*.name", "auction.cdma.*.islands")
    if blueprint.load:
        yield _read("The shape of the load", blueprint, "traffic", "profiles")
    else:
        yield _assumed("The shape of the load", "A built-in shape.", "auction.cdma.*.profile")
    yield _assumed(
        "Demand and its value",
        "Each operator is played by a CDMA network, whatever its real technology. Load goes by "
        "the square root of an island's number of sites, and is divided as the sites are. "
        "Terminals and what they will pay are invented.",
        "auction.cdma.*.terminals",
        "geography.islands.*.weight",
        "auction.cdma.*.willingness_to_pay",
    )
    yield _sale(blueprint, "auction.reserve_price")


def _of_mobile(blueprint: Blueprint, mobile: Mobile) -> Iterator[Source]:
    chosen, each = blueprint.choices.mobile, f"auction.{mobile.radio}.*"
    assert chosen is not None
    yield _sites(blueprint, "geography.islands", f"{each}.name", f"{each}.sites")
    kept = blueprint.choices.site_options.technologies
    yield _assumed(
        "Which sites use the bands",
        (
            f"Only sites that the file shows to have {' or '.join(kept)} are kept. "
            if kept
            else "All sites are kept, whatever they transmit today. "
        )
        + f"Each operator uses {mobile.radio.upper()}, on all that it holds and wins, at all of "
        "them. Equipment costs nothing, and no site is added."
        + "".join(f" `init` {note}." for note in _notes(blueprint, "sites", "used all sites")),
    )
    yield from _of_people(blueprint, mobile)
    if not chosen.market_share:
        basis = "In proportion to the operators' numbers of sites."
    elif len(chosen.market_share) < len(mobile.operators):
        basis = "Some were given to `init`, and the others divide the rest by their sites."
    else:
        basis = _GIVEN
    yield _assumed("Market shares", basis, f"{each}.market_share")
    yield _assumed("Spectrum already held", _holdings(mobile), f"{each}.holdings")
    yield _assumed(
        "The data that a person uses",
        _GIVEN
        if chosen.gigabytes_per_month is not None
        else "A round figure. Statista, from Ericsson's data of June 2023, gives 15.93 GB a month "
        "for the world's average smartphone in 2022. Everybody counted is one customer, and "
        "commuters and visitors from elsewhere add nothing.",
        f"{each}.gigabytes_per_month",
    )
    yield _assumed(
        "What carrying a gigabyte is worth",
        (_GIVEN if chosen.value_per_gigabyte else "A round figure, with no source.")
        + " Values, prices and welfare are in proportion to it.",
        f"{each}.value_per_gigabyte",
        "currency",
    )
    yield _sale(blueprint, "auction.carrier_mhz")


def _of_people(blueprint: Blueprint, mobile: Mobile) -> Iterator[Source]:
    zones, offices = mobile.zones, "population.activities.offices.weights"
    what = f"{zones.people.sum():,.0f} people in {counted(len(zones), 'zone')}"
    fields = [f"population.{field}" for field in ("lon", "lat", "people")]
    if "population" not in blueprint.accounts:
        yield _assumed(what, f"No file was given: {PEOPLE_PER_SITE:,} for each site.", *fields)
    else:
        sized = ["population.radius_km"] * (zones.radius_km is not None)
        yield _read(what, blueprint, "population", *fields, *sized)
        if zones.jobs is not None:
            yield _read(f"{zones.jobs.sum():,.0f} jobs", blueprint, "population", offices)
        else:
            reason = "They are where there are more sites than the residents explain."
            yield _assumed("Where the offices are", reason, offices)
    shapes = "Each follows a built-in daily shape."
    if blueprint.load:
        yield _read("The daily shape of traffic", blueprint, "traffic", "profiles")
        shapes = "Without a series of its name, each takes a part of the measured traffic."
    keys = (f"population.activities.*.{field}" for field in ("share", "profile"))
    yield _assumed("The shares of homes and offices in traffic", shapes, *keys)


def _holdings(mobile: Mobile) -> str:
    holders: dict[Any, list[str]] = {}
    for operator in mobile.operators:
        holders.setdefault(operator.holdings, []).append(operator.name)
    return " ".join(
        f"{', '.join(names) if len(holders) > 1 else 'Each operator'}: "
        + (", ".join(f"{own.mhz:g} MHz at {own.carrier_mhz:g}" for own in held) or "nothing")
        + (", a modest guess and not the real licences." if held is USUAL_HOLDINGS else ".")
        for held, names in holders.items()
    )


def _sale(blueprint: Blueprint, *fields: str) -> Source:
    detail = f"Sold apart on each island, of {blueprint.island_km:g} km radius."
    return _assumed("The bands on sale", detail, "auction.bands", "auction.band_khz", *fields)


def _sites(blueprint: Blueprint, *fields: str) -> Source:
    sites = blueprint.sites
    what = f"{counted(len(sites), 'site')} of {counted(len(sites.operators), 'operator')}"
    return _read(what, blueprint, "sites", *fields)


def _read(what: str, blueprint: Blueprint, role: str, *fields: str) -> Source:
    account = blueprint.accounts[role]
    detail = f"From {account.path.name}"
    if role == "population":
        detail += f" ({account.columns['jobs' if what.endswith('jobs') else 'people']})"
    lost = _notes(blueprint, role, "left out")
    return _source(what, "measured", "; ".join([detail, *lost]) + ".", fields)


def _notes(blueprint: Blueprint, role: str, start: str) -> list[str]:
    """Without their advice on options, which a reader of the report cannot use."""
    return [
        note.split("; ")[0] for note in blueprint.accounts[role].notes if note.startswith(start)
    ]


def _assumed(what: str, detail: str, *fields: str) -> Source:
    return _source(what, "assumed", detail, fields)


def _source(what: str, basis: Any, detail: str, fields: tuple[str, ...]) -> Source:
    detail = detail.encode(errors="replace").decode()[:_LONGEST_DETAIL]
    return Source(what=what, basis=basis, detail=detail, fields=fields)
