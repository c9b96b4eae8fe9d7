"""One run, on the usual broker and agents, that stops wherever a controlled agent has to decide."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from bandmarket.agents.strategies.observation import DecisionError, Observation
from bandmarket.common.arrays import Floats, sum_by
from bandmarket.common.errors import InputError, RunError, warn
from bandmarket.common.money import MICRO
from bandmarket.lab.learning.actions import ActionForm
from bandmarket.markets.base import Totals
from bandmarket.markets.plan import Plan, Recipe
from bandmarket.protocols.common import CHARGES
from bandmarket.protocols.rows import Layout, Tables
from bandmarket.results.batch import Checkpoint, Collector
from bandmarket.results.bidding import handover_of
from bandmarket.results.totals import tally
from bandmarket.runtime.hosted_agent import HostedAgent
from bandmarket.runtime.local import LocalRuntime

_ROUNDS_BETWEEN_CHECKPOINTS = 256


class Episode:
    """It is pickled as a checkpoint and the actions since, which are then played again.

    Live agents would not do: they may be of a user's classes, which another process cannot import.
    """

    _start: Checkpoint
    _actions: list[Mapping[str, Floats]]
    """For each round since `_start`."""
    _totals: Totals
    """Of the bidding, if other markets follow it."""

    def __init__(
        self, recipe: Recipe, markets: Mapping[str, str], forms: Mapping[str, ActionForm]
    ) -> None:
        """`markets` has the agents that can be observed, and `forms` those that are controlled."""
        self._recipe, self._markets, self._forms = recipe, markets, forms
        self._unpaid_micro = dict.fromkeys(forms, 0)
        self._orders: dict[int, Tables] = {}
        self._begin(Checkpoint())

    def __getstate__(self) -> dict[str, Any]:
        kept = ("_recipe", "_markets", "_forms", "_start", "_actions", "_unpaid_micro")
        return {"digest": self.digest, **{name: vars(self)[name] for name in kept}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._recipe, self._markets = state["_recipe"], state["_markets"]
        self._forms, self._unpaid_micro = state["_forms"], dict(state["_unpaid_micro"])
        self._begin(state["_start"])
        for numbers in state["_actions"]:
            self.play_round(numbers)
        self._unpaid_micro = dict(state["_unpaid_micro"])  # the rest has been returned already
        if self.digest != state["digest"]:
            warn(
                "the copy of the environment differs from the original: a strategy or a market "
                "does not repeat itself; check it with `check_strategy` or `check_market`"
            )

    @property
    def seed(self) -> int:
        return self._recipe.scenario.seed

    @property
    def digest(self) -> str:
        return self._session.broker.exchange.digest

    @property
    def has_closed(self) -> bool:
        """Whether the bidding has closed, and no other market follows it."""
        return self._plan.is_bidding and self._session.is_over

    @property
    def is_over(self) -> bool:
        return self._session.is_over

    def has_ended_for(self, agent: str) -> bool:
        """Whether it could have had no more decisions, however long the run had gone on."""
        return self.has_closed or (self.is_over and agent not in self.deciders)

    def seen_by(self, agent: str) -> Observation | None:
        """None if it has no decision in this round."""
        if (hosted := self.deciders.get(agent)) is None or self.has_closed:
            return None
        hosted.sense(self._session.round, self._boards)
        return hosted.observation

    def step(self, actions: Mapping[str, Any]) -> dict[str, float]:
        """Play on to the next decision. Returns the profits that no step has yet returned."""
        numbers = {}
        for agent, action in actions.items():
            try:
                numbers[agent] = self._forms[agent].numbers(action)
            except DecisionError as error:
                raise InputError(f"{agent}: {error}") from None
        if not self.is_over:  # as it is if no controlled agent ever had a decision
            self.play_round(numbers)
            self.play_to_decision()
        profits, self._unpaid_micro = self._unpaid_micro, dict.fromkeys(self._forms, 0)
        return {agent: micro / MICRO for agent, micro in profits.items()}

    def play_to_decision(self) -> None:
        while not self.is_over and all(self.seen_by(agent) is None for agent in self._forms):
            self.play_round({})

    def play_round(self, numbers: Mapping[str, Floats]) -> None:
        """An agent that has no entry in `numbers` plays its own strategy."""
        self._orders = {}
        for agent, own in numbers.items():
            if (seen := self.seen_by(agent)) is not None:
                hosted = self.deciders[agent]
                try:
                    decision = self._forms[agent].decision(seen, own.copy())
                    self._orders[hosted.number] = hosted.orders_for(decision)
                except DecisionError as error:
                    raise InputError(f"{agent}: {error}") from None
        self._session.play_round()
        tables = self._plan.measured(self._session.settle()[0])
        self._actions.append(numbers)
        self._boards = self._host.read_boards(self._session.broker.boards)
        if not self._plan.later:
            self._add_profits(tables)
        else:
            self._totals = tally(self._plan, tables, self._totals)
        if self._plan.later and self._session.is_over:
            self._hand_over()
        elif len(self._actions) == _ROUNDS_BETWEEN_CHECKPOINTS and not self.is_over:
            # If a strategy's state cannot be saved, all of the episode's actions are kept instead.
            with suppress(RunError):
                _, state = self._session.settle(checkpoint=True)
                if not any(hosted.has_lost_state for hosted in self._host.agents):
                    self._start, self._actions = self._checkpoint(state), []

    def _begin(self, start: Checkpoint) -> None:
        recipe = self._recipe
        self._plan = Plan(recipe.scenario, recipe.code, handover=recipe.handover).with_strategies()
        runtime = LocalRuntime(self._plan, start)
        (self._host,), self._session = runtime.hosts, runtime.session
        if not self._plan.later:
            self._session.collector = Collector(_needed_for_profit(self._plan))
        self._host.orders = self._orders_of
        self._boards = self._host.read_boards(self._session.broker.boards)
        self._start, self._totals, self._actions = start, start.totals, []
        self.deciders: dict[str, HostedAgent] = {}
        for hosted in self._host.agents:
            if hosted.seat.strategy and self._markets[hosted.seat.agent] == hosted.market:
                self.deciders.setdefault(hosted.seat.agent, hosted)

    def _checkpoint(self, state: bytes = b"") -> Checkpoint:
        return Checkpoint(self._session.round, self.digest, self._totals, state)

    def _hand_over(self) -> None:
        """As in a run's profit, licences earn what they bring in the markets that follow, and cost
        the share of their price that falls on the time for which those are played.
        """
        handover = handover_of(self._plan, replace(self._checkpoint(), is_closed=True))
        scenario = self._recipe.scenario
        share = scenario.rounds * scenario.round_minutes / handover.term_minutes
        for agent in self._forms:
            self._unpaid_micro[agent] -= round(handover.charges.get(agent, 0) * share * MICRO)
        self._recipe = replace(self._recipe, handover=handover)
        self._begin(Checkpoint())

    def _orders_of(self, hosted: HostedAgent, round_number: int) -> Tables:
        orders = self._orders.get(hosted.number)
        return hosted.orders(round_number) if orders is None else orders

    def _add_profits(self, tables: Tables) -> None:
        plan, charges = self._plan, tables[CHARGES.name]
        profit = -sum_by(charges["agent"], charges["charge_micro"], len(plan.labels["agent"]))
        for market in plan.markets.values():
            earnings = tables[market.earnings]
            np.add.at(profit, earnings["agent"], earnings["value_micro"])
        for agent in self._forms:
            if (number := plan.world.agent_numbers.get(agent)) is not None:
                self._unpaid_micro[agent] += int(profit[number])


def _needed_for_profit(plan: Plan) -> dict[str, Layout]:
    names = [CHARGES.name]
    for market in plan.markets.values():
        measured_from = [layout.name for layout in market.vocabulary.layouts]
        names += measured_from if market.measures else [market.earnings]
    return {name: plan.layouts[name] for name in names}
