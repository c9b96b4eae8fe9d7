"""The market as a PettingZoo parallel environment, on the same broker and agents as a run."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from bandmarket.agents.strategies.observation import Action, DecisionError, as_numbers
from bandmarket.common.arrays import sum_by
from bandmarket.common.errors import InputError
from bandmarket.common.money import MICRO
from bandmarket.common.validation import require_known
from bandmarket.markets.plan import Plan
from bandmarket.protocols.common import CHARGES
from bandmarket.protocols.rows import Layout, Tables
from bandmarket.results.batch import Checkpoint, Collector
from bandmarket.runtime.hosted_agent import HostedAgent
from bandmarket.runtime.local import LocalRuntime
from bandmarket.scenario.geography import MOST_ISLANDS
from bandmarket.scenario.loading import Draft, ScenarioSource


class MarketEnv(ParallelEnv):
    """A step is a round, an episode a run, and a reward the agent's profit in that round."""

    metadata: ClassVar[dict[str, Any]] = {"name": "bandmarket_v1", "render_modes": []}
    render_mode = None
    _hosted: dict[str, HostedAgent]
    _orders: dict[int, Tables]

    def __init__(
        self,
        scenario: ScenarioSource,
        controlled: Sequence[str] | None,
        overrides: Mapping[str, Any] | None,
    ) -> None:
        self._plan = _fixed_plan(Draft.of(scenario).changed(overrides))
        self._next_seed = self._plan.scenario.seed
        deciders = list(dict.fromkeys(s.agent for _, s in self._plan.seats if s.strategy))
        wanted = [controlled] if isinstance(controlled, str) else controlled
        require_known(wanted or (), deciders, "agent with a strategy")
        self.possible_agents = list(dict.fromkeys(deciders if wanted is None else wanted))
        if not self.possible_agents:
            raise InputError("there is no agent to control: only agents with a strategy can be")
        self._begin(self._next_seed)
        self._shown = {agent: self._fields_shown(own) for agent, own in self._hosted.items()}
        self.observation_spaces = {
            agent: spaces.Dict({k: spaces.Box(-np.inf, np.inf, v.shape) for k, v in own.items()})
            for agent, own in self._observe().items()
        }
        self._actions, self.action_spaces = {}, {}
        for agent, hosted in self._hosted.items():
            self._actions[agent], shape = self._meaning_of_actions(hosted)
            self.action_spaces[agent] = spaces.Box(0.0, self._actions[agent].highest, shape or (1,))
        self.agents: list[str] = []

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    @property
    def digest(self) -> str:
        """Of the episode so far: that of a run in which strategies made the same decisions."""
        return self._runtime.session.broker.exchange.digest

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """Without a seed: the scenario's at first, and then the one after the last."""
        self._begin(self._next_seed if seed is None else int(seed))
        self._next_seed = self._plan.scenario.seed + 1
        self.agents = list(self.possible_agents)
        return self._observe(), {agent: {} for agent in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
        """An agent that is given no action plays its own strategy."""
        if not self.agents:
            raise InputError("no episode is running; call reset()")
        require_known(actions, self.agents, "controlled agent")
        self._orders = {
            self._hosted[a].number: self._orders_for(a, act) for a, act in actions.items()
        }
        session = self._runtime.session
        session.play_round()
        tables = self._plan.measured(session.settle()[0])
        self._sense()
        playing, over = self.agents, session.round >= self._plan.scenario.rounds
        self.agents = [] if over else playing
        return (
            self._observe(),
            self._profits(tables),
            dict.fromkeys(playing, False),
            dict.fromkeys(playing, over),
            {agent: {} for agent in playing},
        )

    def _fields_shown(self, hosted: HostedAgent) -> list[str]:
        """The arrays; in a user's market, single numbers too."""
        is_own = hosted.market in self._plan.scenario.markets
        kinds = (np.ndarray, np.number, int, float) if is_own else np.ndarray
        return [
            name
            for name, value in vars(hosted.observation).items()
            if isinstance(value, kinds) and np.asarray(value).dtype.kind in "biuf"
        ]

    def _meaning_of_actions(self, hosted: HostedAgent) -> tuple[Action, tuple[int, ...]]:
        role = self._plan.markets[hosted.market].roles[hosted.seat.kind]
        if role.action:
            return role.action, np.shape(getattr(hosted.observation, role.action.shaped_like))
        usual = hosted.decision(0)
        try:
            shape = as_numbers(usual, np.shape(usual), "").shape
        except (DecisionError, ValueError):
            raise InputError(
                f"the strategy of {hosted.seat.agent} does not answer with an array of numbers, so "
                f"give the role {role.name!r} an `action`, or control other agents"
            ) from None
        return Action("", np.inf, lambda _, numbers: numbers if shape else numbers.item()), shape

    def _begin(self, seed: int) -> None:
        scenario = self._plan.scenario.model_copy(update={"seed": seed})
        self._plan = Plan(scenario, self._plan.code).with_strategies()
        self._runtime = LocalRuntime(self._plan, Checkpoint())
        self._runtime.session.collector = Collector(_needed_for_profit(self._plan))
        (self._host,) = self._runtime.hosts
        self._host.orders = self._orders_of
        self._orders = {}
        # An agent with a strategy in several markets is controlled in the first.
        first = {c.seat.agent: c for c in reversed(self._host.agents) if c.seat.strategy}
        self._hosted = {agent: first[agent] for agent in self.possible_agents}
        self._sense()

    def _sense(self) -> None:
        session = self._runtime.session
        boards = self._host.read_boards(session.broker.boards)
        for hosted in self._hosted.values():
            hosted.sense(session.round, boards)

    def _orders_for(self, agent: str, action: Any) -> Tables:
        hosted = self._hosted[agent]
        try:
            numbers = as_numbers(action, self.action_spaces[agent].shape, "an action")
            return hosted.orders_for(self._actions[agent].decision(hosted.observation, numbers))
        except DecisionError as error:
            raise InputError(f"{agent}: {error}") from None

    def _orders_of(self, hosted: HostedAgent, round_number: int) -> Tables:
        return self._orders.get(hosted.number) or hosted.orders(round_number)

    def _observe(self) -> dict[str, dict[str, Any]]:
        return {
            agent: {
                "hour": np.array([seen.hour], np.float32),
                **{
                    name: np.array(getattr(seen, name), np.float32, ndmin=1)
                    for name in self._shown[agent]
                },
            }
            for agent, hosted in self._hosted.items()
            if (seen := hosted.observation)
        }

    def _profits(self, tables: Tables) -> dict[str, float]:
        plan, charges = self._plan, tables[CHARGES.name]
        profit = -sum_by(charges["agent"], charges["charge_micro"], len(plan.labels["agent"]))
        for market in plan.markets.values():
            earnings = tables[market.earnings]
            np.add.at(profit, earnings["agent"], earnings["value_micro"])
        numbers = plan.world.agent_numbers
        return {agent: int(profit[numbers[agent]]) / MICRO for agent in self.possible_agents}


def _needed_for_profit(plan: Plan) -> dict[str, Layout]:
    names = [CHARGES.name]
    for market in plan.markets.values():
        measured_from = [layout.name for layout in market.vocabulary.layouts]
        names += measured_from if market.measures else [market.earnings]
    return {name: plan.layouts[name] for name in names}


def _fixed_plan(draft: Draft) -> Plan:
    """Spaces may not change with the seed, so the map is fixed, and no network is split."""
    plan = Plan.of(draft)
    changes: dict[str, Any] = (
        {"auction.region_places": MOST_ISLANDS} if plan.scenario.auction else {}
    )
    if plan.scenario.geography.layout == "random" and not plan.scenario.geography.islands:
        laid = plan.world.islands
        rows = zip(laid.names, laid.positions_km.tolist(), laid.weights.tolist(), strict=True)
        listed = [{"name": n, "x_km": x, "y_km": y, "weight": w} for n, (x, y, _), w in rows]
        changes["geography"] = {"islands": listed}
    return Plan.of(draft.changed(changes))
