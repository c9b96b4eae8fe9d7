"""What a strategy for an award is shown, and what it can answer."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from bandmarket.agents.award.planner import Planner
from bandmarket.agents.award.settings import Supplementary
from bandmarket.agents.strategies.observation import DecisionError, Observation, as_numbers
from bandmarket.common.arrays import Bools, Floats, Ints
from bandmarket.common.money import LARGEST_AMOUNT, LARGEST_TOTAL, MICRO, to_micro

PhaseName = Literal["bidding", "supplementary", "assignment", "over"]


class PackageOffers(NamedTuple):
    """An answer in the supplementary round."""

    packages: ArrayLike
    """A row for each bid: its lots of each product."""
    prices: ArrayLike
    """What is bid for each package."""


class PositionOffers(NamedTuple):
    """An answer in the assignment round."""

    prices: ArrayLike
    """Shaped like `position_gains`: what is bid for its block to start at each lot."""


Answer = Ints | PackageOffers | PositionOffers


@dataclass(frozen=True)
class AwardObservation(Observation):
    """A bidder answers with how many lots it wants of each product, at `prices`.

    If it answers so in the supplementary or the assignment round, it is taken to bid sincerely
    there. For other bids it answers with `package_offers` or `position_offers`. Money is for the
    licences' whole term.
    """

    _planner: Planner
    format: str
    """`smra`, `clock` or `cca`."""
    phase: PhaseName
    """`bidding` while prices rise, then perhaps `supplementary` and `assignment`."""
    products: tuple[str, ...]
    """What has a price: each entry of `lots`, and then the set-aside parts of any."""
    supply: Ints
    """The lots of each product."""
    points: Ints
    """The eligibility points that one lot of each takes."""
    values: Floats
    """What a first lot, a second and so on add if it holds nothing else: a row per product."""
    prices: Floats
    """What a lot of each costs in this round; in later phases, in the last round of bidding."""
    rose: Bools
    """Whether each price is higher than it was last round."""
    excess_demand: Ints
    """Last round's demand less supply, as far as the rules disclose it."""
    held: Ints
    """Its standing high bids (`smra`), its demand as applied (`clock`) or its last package (`cca`).
    In the assignment round, what it has won."""
    held_prices: Floats
    """The price of a lot at which it holds them."""
    eligibility: int
    """The points that it may use in this round."""
    owed: float
    """In the assignment round, the price of what it has won."""
    position_gains: Floats
    """In the assignment round, what it would gain over its worst option if its block started at
    each lot: a row per entry of `lots`."""
    progress: Floats
    """For learners: the phase as a number from 0, `eligibility` and `owed`."""

    def value(self, package: ArrayLike) -> float:
        """The true value of a package: so many lots of each product."""
        lots = whole_lots(package, self.supply.shape)
        if (lots < 0).any() or (lots > self.supply).any():
            raise DecisionError("a package must have from none to all the lots of each product")
        return int(self._planner.value(lots)) / MICRO

    def demand(
        self,
        prices: ArrayLike | None = None,
        most_lots: int | None = None,
        budget: float | None = None,
    ) -> Ints:
        """Its most profitable package that the rules allow, at these prices or this round's.

        With a `budget`, it cannot come to owe more than that, whatever its rivals do.
        """
        imagined = None
        if prices is not None:
            imagined = as_numbers(prices, self.prices.shape, "prices") * MICRO
            if np.isnan(imagined).any():
                raise DecisionError("prices must be numbers, not NaN")
        _require_limits(most_lots, budget)
        return self._planner.demand(imagined, most_lots, _micro(budget))

    def clock_packages(self) -> Ints:
        """In the supplementary round: a row for each package that it bid on, the latest first."""
        return self._in_supplementary().history().distinct_packages()

    def package_offers(self, packages: ArrayLike, prices: ArrayLike) -> PackageOffers:
        """In the supplementary round: these bids, lowered or left out as the rules require."""
        lots, amounts = offers_in_micro(PackageOffers(packages, prices), len(self.supply))
        lots, amounts = self._in_supplementary().within_the_rules(lots.clip(0), amounts)
        return PackageOffers(lots, amounts / MICRO)

    def position_offers(self, prices: ArrayLike) -> PositionOffers:
        """In the assignment round: these bids, without those for positions that it cannot have."""
        options, offers = self._planner.standing.options, self.position_gains
        return PositionOffers(
            np.where(
                options is not None and options, as_numbers(prices, offers.shape, "prices"), 0.0
            )
        )

    def sincere(
        self,
        factor: ArrayLike = 1.0,
        most_lots: int | None = None,
        budget: float | None = None,
        supplementary: Supplementary | None = None,
    ) -> Answer:
        """The answer, in any phase, of a bidder that bids by its values within these limits.

        With a `factor`, for all products or for each, it acts as if lots were worth that many
        times their value.
        """
        factors = as_numbers(factor, self.prices.shape, "factor")
        if not (np.isfinite(factors) & (factors >= 0)).all():
            raise DecisionError("a factor must be a number that is not negative")
        _require_limits(most_lots, budget)
        if supplementary not in (None, *(kinds := get_args(Supplementary))):
            raise DecisionError(f"supplementary must be one of {kinds}, not {supplementary!r}")
        if self.phase == "bidding":
            prices = None if (factors == 1).all() else self.prices / np.maximum(factors, 1e-30)
            return self.demand(prices, most_lots, budget)
        most = LARGEST_AMOUNT if budget is None else min(budget, LARGEST_AMOUNT)
        if self.phase == "supplementary":
            planner = self._planner
            packages = planner.packages(supplementary or planner.supplementary, most_lots)
            worth = planner.value(packages) / MICRO * (packages @ factors / packages.sum(axis=1))
            return self.package_offers(packages, np.minimum(worth, most))
        offers = self.position_gains * factors[: len(self.position_gains), None]
        left, at_stake = max(most - self.owed, 0.0), offers.max(axis=1).sum()
        if at_stake > left:
            offers = np.floor(offers * (left / at_stake) * MICRO) / MICRO
        return PositionOffers(offers)

    def _in_supplementary(self) -> Planner:
        if self.phase != "supplementary":
            raise DecisionError(
                f"this is for the supplementary round, and the phase is {self.phase}"
            )
        return self._planner


def whole_lots(answer: object, shape: tuple[int, ...]) -> Ints:
    """Numbers out of range are kept so, for the auction to reject with its reason."""
    numbers = as_numbers(answer, shape, "numbers of lots")
    if (numbers != np.rint(numbers)).any():
        odd = numbers[numbers != np.rint(numbers)][0]
        raise DecisionError(f"numbers of lots must be whole, not {odd:g}")
    return numbers.clip(-1, 10**6).astype(np.int64)


def offers_in_micro(offers: PackageOffers, products: int) -> tuple[Ints, Ints]:
    try:
        rows = len(offers.packages)  # type: ignore[arg-type]
    except TypeError:
        raise DecisionError("packages must be a list with a row for each bid") from None
    if not rows:
        return np.zeros((0, products), np.int64), np.zeros(0, np.int64)
    packages = whole_lots(offers.packages, (rows, products))
    return packages, prices_in_micro(offers.prices, (rows,))


def prices_in_micro(prices: object, shape: tuple[int, ...]) -> Ints:
    numbers = as_numbers(prices, shape, "prices")
    if np.isnan(numbers).any():
        raise DecisionError("prices must be numbers, not NaN")
    return to_micro(numbers.clip(-1, 2 * LARGEST_AMOUNT))


def _require_limits(most_lots: int | None, budget: float | None) -> None:
    """No package is within such a limit, so the bidder would leave the auction without a word."""
    for name, limit in (("most_lots", most_lots), ("budget", budget)):
        if limit is not None and not limit >= 0:
            raise DecisionError(f"{name} must be a number that is not negative, not {limit}")


def _micro(budget: float | None) -> int | None:
    return None if budget is None else int(to_micro(min(budget, LARGEST_TOTAL / 4)))
