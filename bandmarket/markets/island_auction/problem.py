"""One round of the island auction, with networks, islands and cells given by name."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from bandmarket.common.errors import RunError
from bandmarket.common.money import MICRO, to_micro
from bandmarket.common.own_rule import OwnRule
from bandmarket.common.streams import stream_key
from bandmarket.common.user_code import UserCode
from bandmarket.common.validation import Money, Name, Schema
from bandmarket.markets.island_auction.own_rule import outcome_of
from bandmarket.markets.island_auction.rules import (
    DEFAULT_WORK_LIMIT,
    METHODS,
    AuctionMap,
    Bids,
    Cell,
    Outcome,
)
from bandmarket.markets.island_auction.sale import Sale, Terms
from bandmarket.markets.island_auction.settings import Method
from bandmarket.markets.problem import Problem
from bandmarket.scenario.choices import RuleChoice

_MOST_BANDS = 1000
_MOST_SLOTS = 50_000_000
"""Bands times the bid vectors and the islands of all cells."""
_MOST_CELLS = 5000


class BidVector(Schema):
    network: Name
    """Who bids."""
    bids: list[Money]
    """What it offers for a first band, a second and so on; never rising. A missing bid is 0."""

    @field_validator("bids", mode="before")
    @classmethod
    def _refuse_flags(cls, bids: Any) -> Any:
        if isinstance(bids, list) and any(isinstance(bid, bool) for bid in bids):
            raise ValueError("a bid must be a number, not true or false")
        return bids

    @field_validator("bids")
    @classmethod
    def _refuse_rising(cls, bids: list[float]) -> list[float]:
        for earlier, later in pairwise(bids):
            if later > earlier:
                raise ValueError(f"the bids rise from {earlier} to {later}; list the highest first")
        return bids


class IslandBid(BidVector):
    """A CDMA network's bids on one island."""

    island: Name
    """Where it would use the bands."""


class BroadcastCell(BidVector):
    """A DVB network's bids for one cell."""

    cell: Name
    """The cell's name. Several networks may bid for it."""
    islands: list[Name] = Field(min_length=1)
    """The islands that it serves."""
    guard: list[Name] = Field([])
    """Further islands on which its bands are denied to CDMA and to the cells that serve them."""
    sfn: Name | None = None
    """Cells of one network with one label form a single-frequency network, and may share bands."""


class IslandAuctionProblem(Problem):
    methods: ClassVar[tuple[str, ...]] = METHODS

    method: Method | None = None  # type: ignore[assignment]
    """A built-in rule, or your own as `FILE.py:NAME`, unless `--method` says otherwise."""
    bands: int = Field(ge=1, le=_MOST_BANDS)
    """How many equal bands are for sale."""
    island_bids: list[IslandBid] = Field([])
    """One entry for each CDMA network on each island."""
    broadcast_cells: list[BroadcastCell] = Field([], max_length=_MOST_CELLS)
    """One entry for each DVB network in each cell."""
    reserve_price: Money = 0
    """The least price of one band on one island or in one cell. A lower bid wins nothing."""
    work_limit: float = Field(DEFAULT_WORK_LIMIT, gt=0, le=3600)
    """Counted work, about seconds, for each solve of a group of interfering cells."""

    @model_validator(mode="after")
    def _check_bids(self) -> Self:
        vectors = self._vectors()
        for (network, kind, place), count in Counter(map(_label, vectors)).items():
            if count > 1:
                raise ValueError(
                    f"{network!r} bids {count} times for the {kind} {place!r}; keep one entry"
                )
        for vector in vectors:
            if len(vector.bids) > self.bands:
                network, kind, place = _label(vector)
                raise ValueError(
                    f"{network!r} has {len(vector.bids)} bids for the {kind} {place!r} but `bands` "
                    f"is {self.bands}; drop the lowest bids or raise `bands`"
                )
        if sum(sum(vector.bids) for vector in vectors) * MICRO > 2**61:
            raise ValueError("the bids add up to more than 2e12; use a larger unit of money")
        reached = sum(len(cell.islands) + len(cell.guard) for cell in self.broadcast_cells)
        if (len(vectors) + reached) * self.bands > _MOST_SLOTS:
            raise ValueError(
                f"{self.bands} bands on {len(vectors) + reached} islands and cells is more than "
                f"{_MOST_SLOTS:,} in all; use fewer, wider bands or split the map"
            )
        return self

    def laid_out(self) -> tuple[Sale, Bids]:
        vectors = self._vectors()
        networks = _numbered(vector.network for vector in vectors)
        bids = Bids(
            np.array([len(vector.bids) for vector in vectors], np.int32),
            to_micro([bid for vector in vectors for bid in vector.bids]),
        )
        auction_map, islands = self._map(vectors, networks)
        places = [place for _, _, place in map(_label, vectors)]
        reserve = int(to_micro(self.reserve_price))
        terms = Terms(auction_map, list(networks), islands, places, reserve, self.work_limit)
        return Sale(terms, 0, stream_key(self.seed, "island auction")), bids

    def solve(self, method: str | RuleChoice) -> dict[str, Any]:
        sale, bids = self.laid_out()
        outcome = outcome_of(sale, bids, loaded(method))
        if faults := sale.terms.violations(bids, outcome.held, outcome.charges):
            raise RunError(f"the outcome failed its check: {'; '.join(faults)}")

        paid = dict.fromkeys(sale.terms.networks, 0)
        licences = []
        for vector, held, charge in zip(
            self._vectors(), outcome.held, outcome.charges.tolist(), strict=True
        ):
            network, kind, place = _label(vector)
            paid[network] += charge
            if bands := np.flatnonzero(held).tolist():
                licences.append(
                    {"network": network, kind: place, "bands": bands, "charge": charge / MICRO}
                )
        certificate = outcome.certificate
        return {
            "welfare": certificate.objective / MICRO,
            "revenue": sum(paid.values()) / MICRO,
            "payments": {network: amount / MICRO for network, amount in paid.items()},
            "licences": licences,
            "status": certificate.status,
            "bound": certificate.bound / MICRO,
            "gap": certificate.gap,
            "payments_exact": outcome.payments_exact,
            "warnings": self._warnings(outcome),
        }

    def _vectors(self) -> list[IslandBid | BroadcastCell]:
        """In the order of their names, so that the order in the file decides no tie."""
        return [*sorted(self.island_bids, key=_label), *sorted(self.broadcast_cells, key=_label)]

    def _map(
        self, vectors: list[IslandBid | BroadcastCell], networks: dict[str, int]
    ) -> tuple[AuctionMap, list[str]]:
        cdma = [vector for vector in vectors if isinstance(vector, IslandBid)]
        dvb = [vector for vector in vectors if isinstance(vector, BroadcastCell)]
        reached = [name for cell in dvb for name in cell.islands + cell.guard]
        islands = _numbered([vector.island for vector in cdma] + reached)
        cells = [
            Cell(
                networks[cell.network],
                tuple(islands[name] for name in cell.islands),
                tuple(islands[name] for name in cell.guard),
                cell.sfn,
            )
            for cell in dvb
        ]
        auction_map = AuctionMap(
            self.bands,
            len(networks),
            len(islands),
            np.array([networks[vector.network] for vector in cdma], np.int64),
            np.array([islands[vector.island] for vector in cdma], np.int64),
            cells,
        )
        return auction_map, list(islands)

    def _warnings(self, outcome: Outcome) -> list[str]:
        warnings = []
        if any(0 < bid * MICRO <= 0.5 for vector in self._vectors() for bid in vector.bids):
            warnings.append("bids under a millionth count as 0; use a smaller unit of money")
        if outcome.vcg_fallback:
            warnings.append(
                "the paper has no rule for interfering cells, so where they are VCG was charged"
            )
        if outcome.certificate.status != "optimal":
            warnings.append(
                f"the allocation may be {outcome.certificate.gap:.3%} short of the best; "
                + (
                    "a higher work_limit may close the gap"
                    if isinstance(self.method, str | None)
                    else "that includes any bid value that the rule gave up"
                )
            )
        if not outcome.payments_exact:
            warnings.append("the payments rest on optima that were not proved within work_limit")
        return warnings


def loaded(method: str | RuleChoice) -> str | OwnRule:
    return (
        method if isinstance(method, str) else OwnRule(method.name, method.parameters, UserCode())
    )


def _label(vector: IslandBid | BroadcastCell) -> tuple[str, str, str]:
    if isinstance(vector, IslandBid):
        return vector.network, "island", vector.island
    return vector.network, "cell", vector.cell


def _numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(sorted(set(names)))}
