"""Between the auction and a strategy: notices become an observation, and answers become bids."""

from typing import Any

import numpy as np

from bandmarket.agents.award.observation import (
    AwardObservation,
    PackageOffers,
    PhaseName,
    PositionOffers,
    offers_in_micro,
    prices_in_micro,
    whole_lots,
)
from bandmarket.agents.award.planner import Planner
from bandmarket.agents.strategies.observation import DecisionError, Turn
from bandmarket.common.arrays import read_only
from bandmarket.common.award.notices import (
    Announcement,
    Bids,
    Demands,
    Packages,
    Phase,
    Positions,
    Standing,
)
from bandmarket.common.money import MICRO

_PHASES: tuple[PhaseName, ...] = ("bidding", "supplementary", "assignment", "over")


class Mind:
    """Each round it must `observe`, and may then be asked for `bids`. `planner` has its state."""

    def __init__(self, planner: Planner) -> None:
        self.planner = planner
        self._values = read_only(planner.values_alone() / MICRO)
        self._no_gains = read_only(np.zeros(planner.position_values.shape))
        self._seen: AwardObservation

    def observe(self, turn: Turn, news: Announcement, standing: Standing) -> AwardObservation:
        planner, book, owed = self.planner, self.planner.book, standing.owed / MICRO
        planner.hear(turn.round, news, standing)
        has_options = standing.options is not None
        self._seen = AwardObservation(
            turn,
            planner,
            format=book.format,
            phase=_PHASES[news.phase],
            products=book.products,
            supply=read_only(book.supply.view()),
            points=read_only(book.points.view()),
            values=self._values,
            prices=read_only(news.prices / MICRO),
            rose=read_only(news.prices > planner.earlier_prices),
            excess_demand=read_only(news.excess_demand.view()),
            held=read_only(standing.held.view()),
            held_prices=read_only(standing.held_prices / MICRO),
            eligibility=standing.eligibility,
            owed=owed,
            position_gains=planner.position_gains() / MICRO if has_options else self._no_gains,
            progress=read_only(np.array([news.phase, standing.eligibility, owed], float)),
        )
        return self._seen

    def bids(self, answer: Any) -> Bids | None:
        """Raises DecisionError if the answer has the wrong form. The auction judges the amounts."""
        seen, phase, bidder = self._seen, self.planner.news.phase, self.planner.bidder
        if phase == Phase.OVER:
            return None
        if not isinstance(answer, PackageOffers | PositionOffers):
            quantities = whole_lots(answer, seen.supply.shape)
            if phase == Phase.BIDDING:
                return Demands(np.array([bidder]), quantities[None])
            answer = seen.sincere()
        if phase == Phase.SUPPLEMENTARY and isinstance(answer, PackageOffers):
            packages, prices = offers_in_micro(answer, len(seen.supply))
            return Packages(np.full(len(prices), bidder), packages, prices)
        if phase == Phase.ASSIGNMENT and isinstance(answer, PositionOffers):
            offers = prices_in_micro(answer.prices, seen.position_gains.shape)
            category, first_lot = np.nonzero(offers)
            return Positions(
                np.full(len(category), bidder), category, first_lot, offers[offers != 0]
            )
        raise DecisionError(f"{type(answer).__name__} are no answer in the {seen.phase} phase")
