"""One station auction."""

import math
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from bandmarket.common.arrays import Ints
from bandmarket.common.errors import InputError
from bandmarket.common.money import MICRO, to_micro
from bandmarket.common.validation import (
    Kilohertz,
    Money,
    Name,
    Schema,
    require_known,
    require_unique,
)
from bandmarket.markets.problem import Problem
from bandmarket.markets.station_auction.radio_settings import (
    METHODS,
    BlockSearch,
    Coordinate,
    InterferenceModel,
    WorkLimit,
    channel_counts,
    noise_fault,
    require_suited,
    to_hz,
)
from bandmarket.markets.station_auction.rules.clearing import Outcome, clear
from bandmarket.markets.station_auction.rules.model import (
    MOST_IN_A_BUNDLE,
    Auction,
    Band,
    divide_band,
    gather_bids,
    own_reuse,
)

_MOST_VIOLATIONS_SHOWN = 20

Channels = dict[Name, list[Annotated[int, Field(ge=0)]]]


class SuperChannel(Schema):
    price: Money
    """For all of the channels. Nothing is bid for a part of them."""
    channels: Channels
    """Channel numbers, from 0, by type."""


class Package(Schema):
    name: Name
    """How the result refers to the package."""
    price: Money
    """For all of the channels at all of the stations."""
    channels: dict[Name, Channels]
    """Channel numbers, from 0, by station and type."""


class Station(Schema):
    name: Name
    """Unique among the stations."""
    x: Coordinate
    """Position, in any unit of length."""
    y: Coordinate
    """Position, in the same unit."""
    operator: Name | None = None
    """Whose station it is, for `own_reuse`. Without one, it shares a channel with no other."""
    bids: dict[Name, list[Money]] = Field(default_factory=dict)
    """By channel type, the prices for a first, second, ... channel. They may not rise."""
    super_channels: list[SuperChannel] = Field(default_factory=list)
    """All-or-nothing bids for groups of channels at this station."""


class StationAuctionProblem(Problem):
    methods: ClassVar[tuple[str, ...]] = METHODS

    band_khz: Kilohertz
    """The width of the band on sale."""
    channel_types: dict[Name, Kilohertz]
    """The width in kHz of each type. Channel c of width w covers [cw, (c + 1)w)."""
    interference: InterferenceModel
    """The `pairwise` or the `sinr` model."""
    own_reuse: tuple[Name, ...] = ()
    """Channel types, such as CDMA and LTE, whose technology lets an operator's stations use the
    same channel however near they are. They still interfere with all other stations and types."""
    stations: list[Station]
    """The bidders."""
    packages: list[Package] = Field(default_factory=list)
    """All-or-nothing bids across stations."""
    work_limit: WorkLimit = 2.0
    """The effort of `best` and `exact`: a count of steps, scaled to be roughly seconds."""
    block_search: BlockSearch = "joint"
    """Whether `best` shares out blocks of the band all at once, or one after another."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        counts = channel_counts(self.band_khz, self.channel_types)
        require_known(self.own_reuse, counts, "channel type (in own_reuse)")
        names = dict.fromkeys(station.name for station in self.stations)
        require_unique((station.name for station in self.stations), "station")
        require_unique((package.name for package in self.packages), "package")
        for station in self.stations:
            require_known(station.bids, counts, f"channel type (at station {station.name!r})")
            for kind, prices in station.bids.items():
                if any(later > earlier for earlier, later in pairwise(prices)):
                    raise InputError(
                        f"station {station.name!r}: the {kind!r} prices rise: list them from the "
                        "highest down, or bid for a group of channels under super_channels"
                    )
        named = [name for package in self.packages for name in package.channels]
        require_known(named, names, "station (in a package)")
        for label, _, wanted in self._bundles():
            self._check_bundle(label, wanted, counts)
        return self

    def _bundles(self) -> list[tuple[str, float, dict[str, Channels]]]:
        """Packages, then super-channels: what to call each, its price and its channels."""
        return [(f"package {p.name!r}", p.price, p.channels) for p in self.packages] + [
            (f"super-channel {row} of {station.name!r}", bid.price, {station.name: bid.channels})
            for station in self.stations
            for row, bid in enumerate(station.super_channels)
        ]

    def _check_bundle(
        self, label: str, wanted: dict[str, Channels], counts: dict[str, int]
    ) -> None:
        size = 0
        for channels in wanted.values():
            require_known(channels, counts, f"channel type (in {label})")
            spans = []
            for kind, numbers in channels.items():
                if numbers and max(numbers) >= counts[kind]:
                    raise InputError(
                        f"{label}: there is no {kind!r} channel {max(numbers)}: "
                        f"they are numbered from 0 to {counts[kind] - 1}"
                    )
                width = to_hz(self.channel_types[kind])
                spans += [(number * width, (number + 1) * width) for number in numbers]
            if any(low < high for (_, high), (low, _) in pairwise(sorted(spans))):
                raise InputError(f"{label}: two of one station's channels overlap: leave one out")
            size += len(spans)
        if not 1 <= size <= MOST_IN_A_BUNDLE:
            raise InputError(f"{label}: name from 1 to {MOST_IN_A_BUNDLE:,} channels, not {size}")

    def auction(self) -> Auction:
        widths = [to_hz(width) for width in self.channel_types.values()]
        band = divide_band(to_hz(self.band_khz), widths)
        kinds = {name: row for row, name in enumerate(self.channel_types)}
        rows = {station.name: row for row, station in enumerate(self.stations)}
        ladders = [
            (row, kinds[kind], to_micro(prices))
            for row, station in enumerate(self.stations)
            for kind, prices in station.bids.items()
        ]
        bundles = [
            (
                int(to_micro(price)),
                [
                    (rows[name], band.first[kinds[kind]] + number)
                    for name, channels in wanted.items()
                    for kind, numbers in channels.items()
                    for number in numbers
                ],
            )
            for _, price, wanted in self._bundles()
        ]
        positions = np.array([(s.x, s.y) for s in self.stations], float).reshape(-1, 2)
        reusable = np.array([kind in self.own_reuse for kind in self.channel_types])
        reuse = own_reuse(self._operators(), band, reusable)
        bids = gather_bids(ladders, bundles)
        return Auction(positions, self.interference.build(), band, bids, reuse)

    def _operators(self) -> Ints:
        """For each station, the row of its operator's first."""
        first: dict[str, int] = {}
        rows = [
            row if station.operator is None else first.setdefault(station.operator, row)
            for row, station in enumerate(self.stations)
        ]
        return np.array(rows, np.int64)

    def solve(self, method: str) -> dict[str, Any]:
        require_suited(method, self.interference)
        auction = self.auction()
        outcome = clear(auction, method, self.seed, self.work_limit, self.block_search == "joint")
        certificate, grants = outcome.certificate, outcome.grants
        paid = np.zeros(auction.stations, np.int64)
        np.add.at(paid, grants.station, auction.charges(grants))
        won = set((grants.bid - auction.bids.ladders).tolist())
        reuse = outcome.distance
        return {
            "revenue": certificate.objective / MICRO,
            "valid": not outcome.faults,
            "status": "invalid" if outcome.faults else certificate.status,
            "bound": certificate.bound / MICRO,
            "gap": None if outcome.faults else certificate.gap,
            "distance": reuse if reuse is not None and math.isfinite(reuse) else None,
            "grants": self._named_grants(auction.band, outcome),
            "payments": {s.name: int(p) / MICRO for s, p in zip(self.stations, paid, strict=True)},
            "packages": [package.name for row, package in enumerate(self.packages) if row in won],
            "violations": self._violations(auction.band, outcome),
            "warnings": self._warnings(method, outcome),
        }

    def _named_grants(self, band: Band, outcome: Outcome) -> dict[str, dict[str, list[int]]]:
        grants = outcome.grants.select(np.argsort(outcome.grants.channel))
        kinds = list(self.channel_types)
        named: list[dict[str, list[int]]] = [{} for _ in self.stations]
        for row in np.transpose([grants.station, *band.type_and_number(grants.channel)]).tolist():
            named[row[0]].setdefault(kinds[row[1]], []).append(row[2])
        return {station.name: held for station, held in zip(self.stations, named, strict=True)}

    def _violations(self, band: Band, outcome: Outcome) -> list[str]:
        kinds, shown = list(self.channel_types), []
        for fault in outcome.faults[:_MOST_VIOLATIONS_SHOWN]:
            broken = outcome.grants.select(fault.rows[:_MOST_VIOLATIONS_SHOWN])
            shown += [
                f"{kinds[kind]} channel {number} at {self.stations[station].name} {fault.rule}"
                for station, kind, number in zip(
                    broken.station, *band.type_and_number(broken.channel), strict=True
                )
            ]
        return shown[:_MOST_VIOLATIONS_SHOWN]

    def _warnings(self, method: str, outcome: Outcome) -> list[str]:
        warnings = [noise] if (noise := noise_fault(self.interference)) else []
        if self.own_reuse and len(set(self._operators())) == len(self.stations):
            warnings.append("own_reuse has no effect, since no two stations name the same operator")
        if outcome.faults:
            warnings.append(
                f"the outcome of {method} is not valid: "
                f"{sum(len(fault.rows) for fault in outcome.faults)} of {len(outcome.grants.bid)} "
                "grants miss the SINR threshold. The paper's spacing allows for neither noise nor "
                "channels of mixed widths: use the method 'best'"
            )
        elif method == "exact" and outcome.certificate.status != "optimal":
            warnings.append("the optimum was not proved within the work_limit: raise it")
        return warnings
