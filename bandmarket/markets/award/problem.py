"""One long-term award, played out in one process."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Literal, Self, cast

import numpy as np
from pydantic import model_validator

from bandmarket.agents.award.mind import Mind
from bandmarket.agents.award.observation import AwardObservation
from bandmarket.agents.award.planner import Planner
from bandmarket.agents.award.strategies import ROLE
from bandmarket.agents.award.valuation import position_values_of, value_of_positions, values_of
from bandmarket.agents.strategies.catalogue import Strategy, find_strategy
from bandmarket.agents.strategies.player import Player
from bandmarket.common.arrays import Array, Ints
from bandmarket.common.award.rulebook import Format, Rulebook
from bandmarket.common.deadline import DeadlineMissed
from bandmarket.common.errors import RunError, StrategyError, naming
from bandmarket.common.money import MICRO
from bandmarket.common.user_code import UserCode
from bandmarket.common.validation import require_unique
from bandmarket.markets.award.cautions import of_few_packages
from bandmarket.markets.award.optimum import Optimum, optimum
from bandmarket.markets.award.optimum.found import worth
from bandmarket.markets.award.playing import Entrant, Game
from bandmarket.markets.award.rules.check import violations
from bandmarket.markets.award.rules.outcome import Outcome
from bandmarket.markets.award.settings import AwardBidder, standard_bidders, standard_lots
from bandmarket.markets.award.terms import MOST_BIDDERS, AuctionRules, Lot
from bandmarket.markets.problem import Problem
from bandmarket.scenario.choices import StrategyChoice

_DEADLINE_S = 60.0


class AwardProblem(AuctionRules, Problem):
    """Bidders play their strategies, round by round, for lots of spectrum."""

    methods: ClassVar[tuple[str, ...]] = ("cca", "clock", "smra")

    lots: tuple[Lot, ...] = ()
    """What is for sale."""
    bidders: tuple[AwardBidder, ...] = ()
    """Who takes part."""
    value_model: Literal["gsvm", "lsvm"] | None = None
    """Supplies the model's 18 lots, with the published start prices, and its bidders, with values
    drawn from the seed. Either `lots` or `bidders` may be given instead."""
    strategy: StrategyChoice = StrategyChoice(name="straightforward")
    """The strategy of the bidders that name none."""

    @model_validator(mode="after")
    def _has_lots_and_bidders(self) -> Self:
        if not (self.value_model or (self.lots and self.bidders)):
            raise ValueError("give `lots` and `bidders`, or a `value_model` that supplies them")
        if (count := sum(bidder.count for bidder in self.bidders)) > MOST_BIDDERS:
            raise ValueError(f"an award takes at most {MOST_BIDDERS:,} bidders, not {count:,}")
        require_unique((name for bidder in self.bidders for name in bidder.names), "bidder")
        return self

    def solve(self, method: str) -> dict[str, Any]:
        game = self.game(cast(Format, method))
        book, outcome = game.book, game.play_out()
        if faults := violations(book, game.rounds, outcome):
            raise RunError(f"the award failed its own check: {faults[0]}")
        planners = [entrant.mind.planner for entrant in game.entrants]
        values, won = [planner.values for planner in planners], book.by_category(outcome.won)
        best = optimum(values, book.lots, book.most_lots, won, work_limit=self.work_limit)
        result, revenue = _result(game, planners, best), outcome.base_payments.sum() / MICRO
        result["warnings"] += of_few_packages(
            book, self.supplementary, revenue, result["vcg_revenue"]
        )
        return result

    def game(self, format: Format) -> Game:
        """Before its first round."""
        model = self.value_model or ""
        listed = self.bidders or standard_bidders(model)
        bidders = {name: bidder for bidder in listed for name in bidder.names}
        book = self.rulebook(format, self.lots or standard_lots(model), bidders)
        choices = {name: bidder.strategy or self.strategy for name, bidder in bidders.items()}
        entries = [entry for entry, bidder in enumerate(listed) for _ in bidder.names]
        code, entrants = UserCode(), []
        for number, (name, terms) in enumerate(bidders.items()):
            with naming(f"bidders.{entries[number]}"):
                values = values_of(terms, name, book, self.seed)
                positions = position_values_of(terms, name, book)
                strategy = find_strategy(choices[name], ROLE, code)
            supplementary = terms.supplementary or self.supplementary
            planner = Planner(book, number, values, positions, supplementary)
            alike = tuple(other for other, own in choices.items() if own.name == choices[name].name)
            entrants.append(Entrant(Mind(planner), _at_work(strategy, name, code), alike))
        return Game(book, entrants, self.seed)


def _at_work(strategy: Strategy, bidder: str, code: UserCode) -> Callable[[AwardObservation], Any]:
    if strategy.built_in:
        return Player(strategy, _DEADLINE_S).decide

    def blamed(when: str, work: Callable[[], Any]) -> Any:
        try:
            with code.running():
                return work()
        except (Exception, DeadlineMissed, SystemExit) as error:
            failure = f"the strategy {strategy.name} of {bidder} failed {when}"
            raise StrategyError(f"{failure}: {code.describe(error)}") from None

    player = blamed("at the start", partial(Player, strategy, _DEADLINE_S))
    return lambda seen: blamed(
        f"in round {seen.round}", partial(player.decide, ROLE.shown(seen, 1, to_a_user=True))
    )


def _result(game: Game, planners: list[Planner], best: Optimum) -> dict[str, Any]:
    book, outcome = game.book, game.auction.outcome()
    won = book.by_category(outcome.won)
    values, payments = worth([planner.values for planner in planners], won), outcome.payments
    placed = [
        value_of_positions(planner.position_values, blocks, first)
        for planner, blocks, first in zip(planners, won, outcome.first_lot, strict=True)
    ]
    assert best.vcg_payments is not None
    return {
        "welfare": int(values.sum()) / MICRO,
        "optimum": best.certificate.objective / MICRO,
        "efficiency": best.efficiency(int(values.sum())),
        "revenue": int(payments.sum()) / MICRO,
        "vcg_revenue": int(best.vcg_payments.sum()) / MICRO,
        "status": best.certificate.status,
        "bound": best.certificate.bound / MICRO,
        "gap": best.certificate.gap,
        "payments_exact": outcome.payments_exact,
        "rounds": outcome.rounds,
        "cut_short": outcome.cut_short,
        "position_value": sum(placed) / MICRO,
        "assignment_revenue": int(outcome.assignment_payments.sum()) / MICRO,
        "payments": _named(book.bidders, payments / MICRO),
        "profits": _named(book.bidders, (values + placed - payments) / MICRO),
        "licences": _licences(book, outcome, won),
        "prices": _named(book.products, game.auction.prices / MICRO),
        "unsold": {
            name: count
            for name, count in _named(book.categories, book.lots - won.sum(axis=0)).items()
            if count
        },
        "warnings": _warnings(game, planners, best),
    }


def _named(names: tuple[str, ...], amounts: Array) -> dict[str, Any]:
    return dict(zip(names, amounts.tolist(), strict=True))


def _licences(book: Rulebook, outcome: Outcome, won: Ints) -> list[dict[str, Any]]:
    return [
        {
            "bidder": book.bidders[bidder],
            "lot": book.categories[category],
            "count": int(won[bidder, category]),
            "first": int(outcome.first_lot[bidder, category]) if book.assignment else None,
        }
        for bidder, category in np.argwhere(won).tolist()
    ]


def _warnings(game: Game, planners: list[Planner], best: Optimum) -> list[str]:
    book, outcome, found = game.book, game.auction.outcome(), []
    if outcome.cut_short:
        found.append(
            f"bidding was still going on after {outcome.rounds} rounds; raise most_rounds, the "
            "increment or the start prices"
        )
    if outcome.certificate and not outcome.payments_exact:
        found.append(
            "the winners or their payments rest on a search that stopped at work_limit; the "
            f"winning bids may be {outcome.certificate.gap:.2%} short of the best ones"
        )
    if best.certificate.status != "optimal":
        found.append(
            "the optimum is not proved, so efficiency is against its bound; raise work_limit"
        )
    if not best.vcg_exact:
        found.append("vcg_revenue rests on searches that stopped at work_limit")
    found += [text for planner in planners for text in planner.cautions()]
    rejected = Counter((each.bidder, each.reason) for each in game.rejections)
    return found + [
        f"{book.bidders[bidder]} had {count} of its bids rejected: {reason}"
        for (bidder, reason), count in rejected.items()
    ]
