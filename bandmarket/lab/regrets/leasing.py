"""The operators of a stored leasing market, as subjects of regret."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from bandmarket.common.user_code import UserCode
from bandmarket.common.validation import Schema, validate
from bandmarket.lab.regrets.best_demand import best_demand
from bandmarket.lab.regrets.best_price import best_price
from bandmarket.lab.regrets.lease_round import LeaseRound
from bandmarket.lab.regrets.sampling import Subject, tables_of
from bandmarket.markets.leasing.market import LeasingMarket
from bandmarket.readers.inputs import Inputs
from bandmarket.results.archive import Archive
from bandmarket.scenario.choices import RuleChoice, or_own_rule
from bandmarket.scenario.world import World


class _Choice(Schema):
    priority: Annotated[Literal["random"] | RuleChoice, or_own_rule(["random"], "priority")]


def of_run(archive: Archive, priority: Any, numbers: Sequence[int]) -> list[Subject]:
    """Of the user's code, only a rule that `priority` names is run."""
    given = {"priority": priority or "random"}
    named = validate(_Choice, given, "regret", Inputs(Path())).priority
    sections = {**archive.plan.world.sections, **archive.scenario.sections}
    world = World(archive.scenario, sections, UserCode())
    section: Any = world.sections["leasing"]
    market = LeasingMarket(section.model_copy(update={"priority": named}), world)
    house, words = market.house(), market.vocabulary
    names = [layout.name for layout in (*words.orders, *words.records)]
    rounds = [
        LeaseRound(number, market, house, world, tables)
        for number, tables in tables_of(archive, names, numbers)
    ]
    best = {"pno": best_price, "sno": best_demand}
    return [
        Subject(seat.agent, seat.kind, [partial(best[seat.kind], sale, seat) for sale in rounds])
        for seat in market.seats
    ]
