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
from bandmarket.markets.award.rules.screening import passed
from bandmarket.scenario.clock import Clock


class Entrant(NamedTuple):
    mind: Mind
    strategy: Callable[[AwardObservation], Any]
    same_strategy: tuple[str, ...] = ()


class Rejection(NamedTuple):
    round: int
    bidder: int
    reason: str


class Played(NamedTuple):
    outcome: Outcome
    rounds: list[Round]
    rejections: list[Rejection]


def play(book: Rulebook, entrants: Sequence[Entrant], seed: int) -> Played:
    auction, clock = open_auction(book, stream_key(seed, "award")), Clock(book.longest, 60.0, 0.0)
    memories: list[dict[str, Any]] = [{} for _ in entrants]
    rounds: list[Round] = []
    rejections = []
    while auction.phase != Phase.OVER:
        number, news, made = len(rounds), auction.announcement(), []
        for bidder, (mind, strategy, alike) in enumerate(entrants):
            name = book.bidders[bidder]
            turn = Turn(seed, "award", name, 0, number, clock, memories[bidder], alike)
            try:
                made.append(mind.bids(strategy(mind.observe(turn, news, auction.standing(bidder)))))
            except DecisionError as error:
                message = f"the strategy of {name} failed in round {number}: {error}"
                raise StrategyError(message) from None
        bids = _joined([own for own in made if own is not None])
        objections = auction.objections(bids)
        for refused, reason in objections:
            rejections += [
                Rejection(number, each, reason) for each in bids.bidder[refused].tolist()
            ]
        kept = passed(objections, len(bids.bidder))
        bids = type(bids)(*(column[kept] for column in bids))
        auction.play(bids)
        rounds.append(Round(news.prices, bids, auction.held))
    return Played(auction.outcome(), rounds, rejections)


def _joined(made: list[Bids]) -> Bids:
    return type(made[0])(*(np.concatenate(column) for column in zip(*made, strict=True)))
