"""One seat at its host: the agent, its strategy, and the blame when that fails."""

from collections.abc import Callable
from typing import Any, TypeVar

from bandmarket.agents.base import Boards
from bandmarket.agents.strategies.catalogue import Strategy
from bandmarket.agents.strategies.observation import DecisionError, Observation, Turn
from bandmarket.agents.strategies.player import Player
from bandmarket.common.deadline import DeadlineMissed
from bandmarket.common.errors import StrategyError
from bandmarket.common.state import pack_state, unpack_state
from bandmarket.common.user_code import definition_of
from bandmarket.protocols.rows import Tables
from bandmarket.runtime.host_plan import HostPlan, SeatPlan

_Result = TypeVar("_Result")


class HostedAgent:
    def __init__(self, plan: HostPlan, own: SeatPlan, stand_in: Strategy | None = None) -> None:
        self.number, self.market, self.seat, self.link = own.number, own.market, own.seat, own.link
        self.address = self.market, self.seat.agent, self.seat.region
        self.agent = own.make_agent()
        self.observation: Observation | None = None
        self._plan, self._sensed = plan, -1
        self._role, self._same_strategy = own.role, own.same_strategy
        self._periods = plan.clock.periods_per_round
        self._strategy = strategy = stand_in or plan.strategy(own)
        self._is_users = strategy is not None and not strategy.built_in
        deadline_s = plan.faults.deadline_s
        self._player: Player | None = None
        if strategy:
            self._player = self._blamed("at the start", Player, strategy, deadline_s)

    def sense(self, round_number: int, boards: Boards) -> None:
        if round_number == self._sensed:  # an environment looks before the broker calls
            return
        self._sensed = round_number
        plan, seat = self._plan, self.seat
        turn = Turn(
            plan.seed, self.market, seat.agent, seat.region, round_number, plan.clock,
            self._player.memory if self._player else {}, self._same_strategy, None, self._role,
        )  # fmt: skip
        seen = self.agent.sense(turn, boards)
        self.observation = (
            self._role.shown(seen, self._periods, self._is_users) if seen and self._role else None
        )

    def orders(self, round_number: int) -> Tables:
        if self._player is None or self.observation is None:
            return self.agent.orders(None)
        decision = self.decision(round_number)
        try:
            return self.orders_for(decision)
        except DecisionError as error:
            own, lines = self._player.strategy, self._plan.code.lines
            where = definition_of(own.target, lines) if self._is_users else ""
            raise self.failure(f"in round {round_number}", f"{error}{where}") from None

    def orders_for(self, decision: Any) -> Tables:
        if self._periods != 1 and self._role and self._role.scale_answer:
            decision = self._role.scale_answer(decision, self._periods)
        return self.agent.orders(decision)

    def decision(self, round_number: int) -> Any:
        assert self._player is not None
        return self._blamed(f"in round {round_number}", self._player.decide, self.observation)

    def save(self) -> bytes:
        try:
            own = (
                self._blamed("when its state was saved", self._player.save) if self._player else []
            )
        except StrategyError as error:
            cure = "keep numbers, text, arrays and containers, or define get_state and set_state"
            raise StrategyError(f"{error}\n  {cure}") from None
        return pack_state([self.agent.save(), *own])

    @property
    def has_lost_state(self) -> bool:
        """Whether the last `save` had to leave something out."""
        return self._player is not None and self._player.has_lost_state

    def restore(self, packed: bytes) -> None:
        agent, *own = unpack_state(packed)
        self.agent.restore(agent)
        code, when = self._plan.code, "when its state was restored"
        if self._player and (
            remark := self._blamed(when, self._player.restore, own, code.is_mended)
        ):
            code.output.relay(f"warning: the strategy of {self.seat.agent} {remark}\n")

    def _blamed(self, when: str, work: Callable[..., _Result], *arguments: Any) -> _Result:
        try:
            if not self._is_users:
                return work(*arguments)
            with self._plan.code.running():
                return work(*arguments)
        except (Exception, DeadlineMissed, SystemExit) as error:
            raise self.failure(when, self._plan.code.describe(error)) from None

    def failure(self, when: str, what: str) -> StrategyError:
        name = self._strategy.name if self._strategy else ""
        return StrategyError(f"the strategy {name} of {self.seat.agent} failed {when}: {what}")
