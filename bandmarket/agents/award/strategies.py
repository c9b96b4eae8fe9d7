"""Bidders in an award. Each strategy plays every format, and every phase of it."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from bandmarket.agents.award.observation import Answer, AwardObservation, PackageOffers
from bandmarket.agents.strategies.observation import Action, Role
from bandmarket.common.money import MICRO
from bandmarket.common.validation import Money, Share


def straightforward(seen: AwardObservation) -> Answer:
    """Ask for the most profitable package at each round's prices, and bid values when sealed."""
    return seen.sincere()


def demand_reducing(seen: AwardObservation, keep: Share = 0.5) -> Answer:
    """To keep prices low, ask for at most `keep` of the lots that it wants at the start prices."""
    if "most_lots" not in seen.memory:
        seen.memory["most_lots"] = math.ceil(round(keep * int(seen.demand().sum()), 9))
    return seen.sincere(most_lots=seen.memory["most_lots"])


def budget_limited(
    seen: AwardObservation, budget: Money | None = None, share: Share = 0.5
) -> Answer:
    """Never risk owing more than `budget`; by default, `share` of the value that it first wants."""
    if "budget" not in seen.memory:
        seen.memory["budget"] = share * seen.value(seen.demand()) if budget is None else budget
    return seen.sincere(budget=seen.memory["budget"])


def price_driving(
    seen: AwardObservation, reach: Annotated[float, Field(ge=1, le=100)] = 1.25
) -> Answer:
    """Raise rivals' costs: stay in on rising lots that it has given up, to `reach` times value."""
    if seen.phase == "bidding":
        wanted = seen.demand()
        bluffing = seen.rose & (wanted <= (seen.held if seen.format == "smra" else 0))
        return seen.sincere(np.where(bluffing, reach, 1.0)) if bluffing.any() else wanted
    sincere = seen.sincere()
    return _with_losing_bids(seen, sincere) if isinstance(sincere, PackageOffers) else sincere


def _with_losing_bids(seen: AwardObservation, sincere: PackageOffers) -> PackageOffers:
    """Bids for larger packages, just too low to beat the last clock round, set what rivals pay."""
    final = seen.held
    larger = np.vstack([seen.supply, np.maximum(seen.clock_packages(), final)])
    larger = larger[(larger > final).any(axis=1)]
    own = np.asarray(sincere.prices)[(np.asarray(sincere.packages) == final).all(axis=1)]
    unsold = seen.prices @ (-seen.excess_demand).clip(0)
    losing = own.max(initial=seen.prices @ final) + (larger - final) @ seen.prices - unsold
    packages = np.vstack([larger, sincere.packages])
    prices = np.concatenate([losing - 1 / MICRO, np.asarray(sincere.prices)])
    highest_first = (-prices).argsort(kind="stable")
    return seen.package_offers(packages[highest_first], prices[highest_first])


ROLE = Role(
    "licence bidder",
    AwardObservation,
    {
        "straightforward": straightforward,
        "demand-reducing": demand_reducing,
        "budget-limited": budget_limited,
        "price-driving": price_driving,
    },
    # Factors on each product's value, so that every action makes bids that the rules allow.
    Action("prices", 2.0, lambda seen, factors: seen.sincere(factors)),
    money=("values", "prices", "held_prices", "owed", "position_gains"),
)
