"""What one SNO should lease in one cell, at the PNOs' posted prices."""

from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from bandmarket.common.errors import InputError
from bandmarket.common.money import MICRO, largest_amount, to_micro
from bandmarket.common.solver import Certificate
from bandmarket.common.streams import stream_key
from bandmarket.common.validation import Money, Name, Schema, require_unique
from bandmarket.markets.leasing.rules import RULES, Demands, Offers, Sales, Traffic, clear_leases
from bandmarket.markets.leasing.rules.book import NO_BUDGET
from bandmarket.markets.problem import Problem
from bandmarket.radio.erlang import SMALLEST_TARGET, channels_needed, erlang_b

_LARGEST_LOAD = 1e9


class LeaseOffer(Schema):
    pno: Name
    """Who offers the channels."""
    available: int = Field(ge=0, le=10**9)
    """How many channels are on offer."""
    price: Money
    """Per channel."""
    quality: float = Field(1.0, ge=0, le=1)
    """The paper's θ. `min-cost` ranks offers by price times quality."""
    revenue: Money | None = None
    """What a channel earns the SNO; by default, `selling_price` times 1 - exp(-quality)."""


class LeaseProblem(Problem):
    methods: ClassVar[tuple[str, ...]] = RULES

    arrival_rate: float = Field(ge=0)
    """The SNO's calls per unit of time."""
    service_rate: float = Field(1.0, gt=0)
    """One over the mean length of a call."""
    owned: int = Field(0, ge=0, le=10**9)
    """Channels that the SNO has already."""
    target_blocking: float = Field(0.01, gt=0, lt=1)
    """The share of calls that it is willing to lose."""
    budget: Money | None = None
    """The most to spend; by default, there is no limit. `min-cost` ignores it."""
    selling_price: Money | None = None
    """The paper's β, from which offers without a `revenue` get one."""
    value_per_erlang: Money | None = None
    """What carrying one erlang is worth to the SNO. `marginal` needs it, and values by it alone."""
    offers: list[LeaseOffer] = Field(max_length=10_000)
    """One for each PNO."""
    work_limit: int = Field(20_000_000, ge=0, le=10**10)
    """Where `max-profit` stops and reports a gap: nodes of its search, times offers."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_unique((offer.pno for offer in self.offers), "PNO")
        if self.offered_load > _LARGEST_LOAD:
            raise ValueError(
                f"arrival_rate / service_rate is {self.offered_load:g} erlangs, and the limit is "
                f"{_LARGEST_LOAD:g}; check that both use one unit of time"
            )
        if self.target_blocking < SMALLEST_TARGET:
            raise ValueError(f"target_blocking must be at least {SMALLEST_TARGET:g}")
        return self

    @property
    def offered_load(self) -> float:
        return self.arrival_rate / self.service_rate

    def solve(self, method: str) -> dict[str, Any]:
        unpriced = [offer.pno for offer in self.offers if self._revenue(offer) is None]
        if unpriced and method == "max-profit":
            raise InputError(
                f"max-profit needs to know what a channel of {unpriced[0]!r} earns; "
                "give each offer a revenue, or give a selling_price"
            )
        if method == "marginal" and self.value_per_erlang is None:
            raise InputError("marginal needs to know what traffic is worth; give value_per_erlang")
        required = max(
            int(channels_needed(self.offered_load, self.target_blocking)) - self.owned, 0
        )
        offers = self._offer_rows()
        sales = self._buy(offers, required, method)
        borrowed = np.zeros(len(self.offers), np.int64)
        borrowed[sales.offer] = sales.units
        units = int(borrowed.sum())
        result = {
            "required": required,
            "borrowed": {o.pno: n for o, n in zip(self.offers, borrowed.tolist(), strict=True)},
            "shortfall": max(required - units, 0),
            "cost": int(borrowed @ offers.price) / MICRO,
            "profit": None if unpriced and method != "marginal" else int(sales.profit[0]) / MICRO,
            "blocking_before": float(erlang_b(self.offered_load, self.owned)),
            "blocking": float(erlang_b(self.offered_load, self.owned + units)),
        }
        if method == "min-cost":
            weighted = float(borrowed @ (offers.price * offers.quality))
            result |= _proof(Certificate(weighted, weighted))
        elif method != "random":
            profit = int(sales.profit[0])
            result |= _proof(Certificate(profit, profit + int(sales.unproved[0])))
        return result | {"warnings": self._warnings(result, units)}

    def _revenue(self, offer: LeaseOffer) -> float | None:
        if offer.revenue is None and self.selling_price is not None:
            return self.selling_price * -np.expm1(-offer.quality)
        return offer.revenue

    def _offer_rows(self) -> Offers:
        return Offers(
            place=np.zeros(len(self.offers), np.int64),
            available=np.array([offer.available for offer in self.offers], np.int64),
            price=to_micro([offer.price for offer in self.offers]),
            quality=np.array([offer.quality for offer in self.offers], np.float64),
            revenue=to_micro([self._revenue(offer) or 0.0 for offer in self.offers]),
        )

    def _buy(self, offers: Offers, required: int, method: str) -> Sales:
        supply, value = int(offers.available.sum()), self.value_per_erlang or 0.0
        units = supply if method == "marginal" else min(required, supply)
        if method == "marginal" and value > largest_amount(int(self.offered_load) + 1):
            raise InputError(
                f"{self.offered_load:g} erlangs at {value:g} each are more money than can be "
                "counted exactly; give value_per_erlang and prices in a larger unit"
            )
        dearest = np.maximum(offers.price, offers.revenue).max(initial=0) / MICRO
        if dearest > largest_amount(units):
            raise InputError(
                f"{units:,} channels at up to {dearest:g} each are more money than can be counted "
                "exactly; give prices in a larger unit"
            )
        budget = NO_BUDGET if self.budget is None else int(to_micro(self.budget))
        demand = np.array([[0], [units], [RULES.index(method)], [budget], [0]], np.int64)
        key = stream_key(self.seed, "lease")
        traffic = Traffic(*(np.array([x]) for x in (self.offered_load, self.owned, value * MICRO)))
        return clear_leases(offers, Demands(*demand), 1, key, self.work_limit, traffic=traffic)

    def _warnings(self, result: dict[str, Any], units: int) -> list[str]:
        warnings = []
        if result["shortfall"]:
            warnings.append(
                f"{units} of the {result['required']} channels required were leased, so blocking "
                f"is {result['blocking']:.3g} against a target of {self.target_blocking:g}"
            )
        if result.get("status") == "feasible":
            warnings.append("the search stopped before proving this the best; raise work_limit")
        if self.budget is not None and result["cost"] > self.budget:
            warnings.append("min-cost ignores the budget, and exceeds it; max-profit keeps to it")
        return warnings


def _proof(certificate: Certificate) -> dict[str, Any]:
    return {
        "status": certificate.status,
        "objective": certificate.objective / MICRO,
        "bound": certificate.bound / MICRO,
        "gap": certificate.gap,
    }
