"""A whole award in one process, by the same formats and strategies as a run, with no broker."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bandmarket.agents.award.mind import Mind
from bandmarket.agents.award.observation import AwardObservation
from bandmarket.agents.strategies.observation import DecisionError, Turn
from bandmarket.common.award.notices import Bids, Phase
from bandmarket.common.award.rulebook import Rulebook
from bandmarket.common.errors import StrategyError
from bandmarket.common.streams import stream_key
from bandmarket.markets.award.rules.check import Round
from bandmarket.markets.award.rules.formats import open_auction
from bandmarket.markets.award.rules.outcome import Outcome
from bandmarket.markets.award.rules.screening import accepted
from bandmarket.scenario.clock import Clock


class Entrant(NamedTuple):
    mind: Mind
    strategy: Callable[[AwardObservation], Any]
    same_strategy: tuple[str, ...] = ()


class Rejection(NamedTuple):
    round: int
    bidder: int
    reason: str


class Game:
    def __init__(self, book: Rulebook, entrants: Sequence[Entrant], seed: int) -> None:
        self.book, self.entrants, self._seed = book, entrants, seed
        self.auction = open_auction(book, stream_key(seed, "award"))
        self.rounds: list[Round] = []
        self.rejections: list[Rejection] = []
        self._clock = Clock(book.longest, round_minutes=60.0, start_hour=0.0)
        self._memories: list[dict[str, Any]] = [{} for _ in entrants]

    def play_out(self) -> Outcome:
        while self.auction.phase != Phase.OVER:
            self.play_round()
        return self.auction.outcome()

    def play_round(self) -> None:
        self.submit([self._bids(bidder, seen) for bidder, seen in enumerate(self.observe())])

    def observe(self) -> list[AwardObservation]:
        news, number, seen = self.auction.announcement(), len(self.rounds), []
        for bidder, (mind, _, alike) in enumerate(self.entrants):
            name, memory = self.book.bidders[bidder], self._memories[bidder]
            turn = Turn(self._seed, "award", name, 0, number, self._clock, memory, alike)
            seen.append(mind.observe(turn, news, self.auction.standing(bidder)))
        return seen

    def submit(self, made: Sequence[Bids | None]) -> None:
        """Plays a round with each bidder's bids, of which at least one is not None."""
        given, prices = [own for own in made if own is not None], self.auction.prices
        bids = type(given[0])(*(np.concatenate(column) for column in zip(*given, strict=True)))
        objections = self.auction.objections(bids)
        for refused, reason in objections:
            for bidder in bids.bidder[refused].tolist():
                self.rejections.append(Rejection(len(self.rounds), bidder, reason))
        bids = accepted(bids, objections)
        self.auction.play(bids)
        self.rounds.append(Round(prices, bids, self.auction.held))

    def _bids(self, bidder: int, seen: AwardObservation) -> Bids | None:
        mind, strategy, _ = self.entrants[bidder]
        try:
            return mind.bids(strategy(seen))
        except DecisionError as error:
            failure = f"the strategy of {seen.agent} failed in round {seen.round}"
            raise StrategyError(f"{failure}: {error}") from None
