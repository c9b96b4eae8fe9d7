"""One sealed auction of packages, with bidders and lots given by name."""

from collections import Counter
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from bandmarket.common.arrays import Ints
from bandmarket.common.errors import InputError, RunError, suggest
from bandmarket.common.streams import stream_key
from bandmarket.common.validation import Name, Schema, require_known
from bandmarket.markets.award.rules import packages
from bandmarket.markets.award.rules.packages.bids import LARGEST_SUM, of_winners
from bandmarket.markets.problem import Problem
from bandmarket.readers import limits
from bandmarket.readers.cats import read_cats
from bandmarket.readers.named_files import named_file

_MOST_CELLS = 30_000_000
"""Bids times names of lots."""
_MOST_ALIKE = 1000
_USUAL_DECIMALS = 6
_MOST_DECIMALS = 12


def _counted(lots: Any) -> Any:
    if isinstance(lots, list) and all(type(name) in (str, int, float) for name in lots):
        return dict(Counter(map(str, lots)))
    if lots is not None and not isinstance(lots, dict):
        raise ValueError("give a list of names, such as [A, B], or counts, such as {A: 2, B: 1}")
    return lots


def _not_a_flag(number: Any) -> Any:
    if isinstance(number, bool):
        raise ValueError(f"this must be a number, not {str(number).lower()}")
    return number


Price = Annotated[float, Field(ge=0, le=limits.PACKAGE_PRICE), BeforeValidator(_not_a_flag)]
Count = Annotated[int, Field(ge=0, le=_MOST_ALIKE), BeforeValidator(_not_a_flag)]
Lots = Annotated[dict[Name, Count], BeforeValidator(_counted)]


class PackageBid(Schema):
    bidder: Name
    """Who bids. It wins at most one of its bids."""
    lots: Lots
    """The package: a list of names, or how many like lots of each name."""
    price: Price
    """What it offers for the whole package."""


class _LaidOut(NamedTuple):
    bidders: list[str]
    lots: list[str]
    bids: packages.PackageBids
    supply: Ints
    reserve: Ints
    decimals: int
    """Money is counted in whole units of this decimal place."""
    rounded: bool


class PackageAuctionProblem(Problem):
    methods: ClassVar[tuple[str, ...]] = packages.METHODS

    bids: list[PackageBid] = Field(max_length=limits.PACKAGE_BIDS)
    """The bids, or the name of a CATS file that holds them."""
    lots: Lots | None = None
    """What is for sale: a list of names, or how many like lots of each name. Without it, one of
    each lot that is bid for."""
    reserve_price: Price = 0
    """The least price of a lot. The seller in effect bids this much for each."""
    reserve_prices: dict[Name, Price] = Field({})
    """By name, for lots whose reserve price is not `reserve_price`."""
    work_limit: float = Field(packages.WORK_LIMIT, gt=0, le=3600)
    """Counted work, about seconds, for one search. Payments may take ten times as much in all."""

    @model_validator(mode="before")
    @classmethod
    def _read_cats(cls, given: Any, info: ValidationInfo) -> Any:
        field = given.get("bids") if isinstance(given, dict) else None
        named = named_file(field, info.context) if isinstance(field, str | Path | dict) else None
        if named is None or not isinstance(named.file, Path):
            return given
        goods, bids = read_cats(named.file, named.encoding)
        rows = [{"bidder": bid.bidder, "lots": bid.goods, "price": bid.price} for bid in bids]
        return {"lots": list(range(goods)), **given, "bids": rows}

    @field_validator("bids", mode="before")
    @classmethod
    def _refuse_too_many(cls, bids: Any) -> Any:
        if isinstance(bids, list) and len(bids) > limits.PACKAGE_BIDS:
            raise ValueError(
                f"{len(bids):,} are more than the limit of {limits.PACKAGE_BIDS:,}; "
                "keep each bidder's most profitable ones"
            )
        return bids

    @model_validator(mode="after")
    def _check_lots(self) -> Self:
        supply = self._supply()
        if len(supply) > limits.PACKAGE_LOTS or len(supply) * len(self.bids) > _MOST_CELLS:
            raise ValueError(
                f"{len(self.bids):,} bids on {len(supply):,} lots are past the limits of "
                f"{limits.PACKAGE_LOTS:,} lots, and {_MOST_CELLS:,} for bids times lots; "
                "split the auction"
            )
        require_known(self.reserve_prices, supply, "lot in reserve_prices")
        for number, bid in enumerate(self.bids):
            if fault := _fault(bid, supply):
                raise ValueError(f"bids.{number}.lots: {fault}")
        return self

    def solve(self, method: str) -> dict[str, Any]:
        bidders, lots, bids, supply, reserve, decimals, rounded = self._laid_out()
        key = stream_key(self.seed, "package auction")
        outcome = packages.clear(bids, supply, method, reserve, key, self.work_limit)
        if faults := packages.violations(bids, supply, outcome, reserve):
            raise RunError(f"the outcome failed its check: {'; '.join(faults)}")

        def money(amount: Any) -> float:
            return float(Decimal(int(amount)).scaleb(-decimals))

        def named(counts: Ints) -> list[str]:
            return [lots[lot] for lot in np.repeat(np.arange(len(lots)), counts)]

        rows = outcome.winning_bid[outcome.winning_bid != packages.NO_BID]
        unsold = supply - bids.quantities[rows].sum(axis=0)
        warnings = _unproved(outcome)
        if rounded:
            warnings.append(
                f"prices were rounded to {decimals} decimals, the most that sums of this size allow"
            )
        return {
            "welfare": money(of_winners(bids.price, outcome.winning_bid).sum()),
            "revenue": money(outcome.payments.sum()),
            "payments": dict(zip(bidders, map(money, outcome.payments), strict=True)),
            "winners": [
                {
                    "bidder": bidders[bids.bidder[row]],
                    "lots": named(bids.quantities[row]),
                    "price": money(bids.price[row]),
                    "payment": money(outcome.payments[bids.bidder[row]]),
                }
                for row in rows
            ],
            "unsold": named(unsold),
            "unsold_at_reserve": money(unsold @ reserve),
            "status": outcome.certificate.status,
            "bound": money(outcome.certificate.bound),
            "gap": outcome.certificate.gap,
            "payments_exact": outcome.payments_exact,
            "warnings": warnings,
        }

    def _supply(self) -> dict[str, int]:
        if self.lots is not None:
            return self.lots
        return {name: 1 for bid in self.bids for name in bid.lots}

    def _laid_out(self) -> _LaidOut:
        """In the order of names, so that the order in the file decides no tie."""
        supply = self._supply()
        lots, bidders = _numbered(set(supply)), _numbered({bid.bidder for bid in self.bids})
        bids = sorted(self.bids, key=lambda bid: (bid.bidder, sorted(bid.lots.items()), bid.price))
        quantities = np.zeros((len(bids), len(lots)), np.int16)
        for row, bid in zip(quantities, bids, strict=True):
            row[[lots[name] for name in bid.lots]] = list(bid.lots.values())

        counts = [supply[name] for name in lots]
        reserves = [self.reserve_prices.get(name, self.reserve_price) for name in lots]
        prices = [bid.price for bid in bids]
        total = sum(prices) + float(np.dot(reserves, counts))
        amounts, decimals, rounded = _as_integers(prices + reserves, total, sum(counts))
        bidder = np.array([bidders[bid.bidder] for bid in bids], np.int64)
        return _LaidOut(
            list(bidders),
            list(lots),
            packages.PackageBids(bidder, quantities, amounts[: len(bids)]),
            np.array(counts, np.int64),
            amounts[len(bids) :],
            decimals,
            rounded,
        )


def _fault(bid: PackageBid, supply: dict[str, int]) -> str | None:
    if not any(bid.lots.values()):
        return f"{bid.bidder!r} bids for nothing; name at least one lot"
    for name, count in bid.lots.items():
        if name not in supply:
            return f"unknown lot {name!r}: {suggest(name, supply)}"
        if count > supply[name]:
            return (
                f"{bid.bidder!r} asks for {count} of {name!r}, but the supply is {supply[name]}; "
                f"ask for fewer, or state the supply, as in `lots: {{{name}: {count}}}`"
            )
    return None


def _numbered(names: set[str]) -> dict[str, int]:
    """Shorter names come first, so that lot 9 is listed before lot 10."""
    ordered = sorted(names, key=lambda name: (len(name), name))
    return {name: number for number, name in enumerate(ordered)}


def _as_integers(amounts: list[float], total: float, lots: int) -> tuple[Ints, int, bool]:
    """The amounts in units of a decimal place; that place; and whether any digit was lost.

    Millionths would lose the small prices of some CATS files, and overflow on a national auction.
    """
    exact = [Decimal(repr(amount)).normalize() for amount in amounts]
    needed = max((-int(amount.as_tuple().exponent) for amount in exact), default=0)
    largest = max([total, *amounts])
    if largest > LARGEST_SUM / 2:
        raise InputError(
            f"the prices add up to more than {LARGEST_SUM / 2:.0e}; use a larger unit of money"
        )
    # Prices that are all small keep as many digits as prices near 1 do.
    zeros = max(-max(exact, default=Decimal(1)).adjusted(), 0)
    decimals = min(max(needed, _USUAL_DECIMALS + zeros), _MOST_DECIMALS + zeros)
    # Room is left for the count of lots sold, by which ties are broken.
    while decimals > 0 and Decimal(largest * (lots + 1)).scaleb(decimals) > LARGEST_SUM / 2:
        decimals -= 1
    whole = np.array([round(amount.scaleb(decimals)) for amount in exact], np.int64)
    return whole, decimals, decimals < needed


def _unproved(outcome: packages.Outcome) -> list[str]:
    warnings = []
    if outcome.certificate.status != "optimal":
        warnings.append(
            f"the allocation may be {outcome.certificate.gap:.3%} short of the best; "
            "a higher work_limit may close the gap"
        )
    if not outcome.payments_exact:
        warnings.append("the payments rest on optima that were not proved within work_limit")
    return warnings
