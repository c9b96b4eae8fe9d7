"""The round loop with one broker. Runtimes differ only in how its frames reach the hosts."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from time import perf_counter

from bandmarket.common.errors import RunError
from bandmarket.common.memory import NoCollection
from bandmarket.common.spread import Spread, in_process
from bandmarket.markets.plan import Plan
from bandmarket.protocols.messages import Reply
from bandmarket.protocols.rows import Tables
from bandmarket.results.batch import Batch, Checkpoint, packed_state
from bandmarket.runtime.desk import Desk, DeskPlan
from bandmarket.runtime.pace import Pace

Transport = Callable[[list[bytes]], list[bytes]]
"""Gives each host its frame, and returns their answers in the same order."""


class Session(Desk):
    def __init__(
        self,
        plan: Plan,
        placement: Sequence[Sequence[int]],
        transport: Transport,
        start: Checkpoint,
        spread: Spread = in_process,
        hosts_at_once: int = 1,
    ) -> None:
        super().__init__(DeskPlan.of(plan, placement), spread)
        self._placement, self._transport = placement, transport
        self._hosts_at_once = hosts_at_once
        if state := start.broker_state():
            self.broker.restore(state)
        else:
            self.broker.exchange.digest = plan.first_digest
        self.broker.exchange.is_closed = start.is_closed
        self._plan = plan
        self._pace = Pace(plan.scenario.faults.commit_s, plan.world.clock.rounds)
        self._costs: dict[str, float] = defaultdict(float)
        self.round = start.rounds

    @property
    def is_over(self) -> bool:
        return self._plan.is_over(self.round, self.broker.exchange.is_closed)

    def advance(self, checkpoint: bool = True) -> Batch:
        """Play rounds until the next commit is due."""
        first, self._costs = self.round, defaultdict(float)
        self._pace.begin_batch()
        self.play_round()
        while not self.is_over and not self._pace.is_due(self.round, self._costs["bytes"]):
            self.play_round()
        played = perf_counter()
        tables, state = self.settle(checkpoint)
        self._pace.checkpoint_s = perf_counter() - played
        exchange = self.broker.exchange
        end = Checkpoint(self.round, exchange.digest, state=state, is_closed=exchange.is_closed)
        return Batch(range(first, self.round), tables, end, dict(self._costs))

    def settle(self, checkpoint: bool = False) -> tuple[Tables, bytes]:
        """Let agents use their last awards. Returns the rounds played since, and the state."""
        replies = self._call(None, checkpoint)
        started = perf_counter()
        tables = self.collector.drain()
        state = self._state(replies) if checkpoint else b""
        self._costs["storing"] += perf_counter() - started
        return tables, state

    def _call(self, round_number: int | None, checkpoint: bool = False) -> list[Reply]:
        """Announce the last awards, keep the records that come of them, and open a round."""
        started = perf_counter()
        frames = self.broker.calls(round_number, checkpoint)
        sent = perf_counter()
        answers = self._transport(frames)
        answered = perf_counter()
        replies = self.receive(answers)
        self._costs["encoding"] += sent - started + perf_counter() - answered
        self._account(frames + answers, replies, answered - sent)
        return replies

    def play_round(self) -> None:
        if self._plan.is_bidding and self.round >= self._plan.world.clock.rounds:
            raise RunError(
                f"the market {', '.join(self._plan.markets)} has not closed after {self.round:,} "
                "rounds; have its Clearing set `closes`, or raise its `most_rounds`"
            )
        with NoCollection():
            self._clear(self._call(self.round))

    def _clear(self, replies: list[Reply]) -> None:
        started = perf_counter()
        self.trade(self.round, replies)
        self.round += 1
        self._costs["clearing"] += perf_counter() - started

    def _account(self, frames: list[bytes], replies: list[Reply], waited_s: float) -> None:
        """Split the wait for the hosts into their own work, done side by side, and transport."""
        working_s = 0.0
        for phase in ("sensing", "encoding"):
            spent = [reply["seconds"].get(phase, 0.0) for reply in replies]
            share = min(max(*spent, sum(spent) / self._hosts_at_once), waited_s - working_s)
            self._costs[phase] += share
            working_s += share
        self._costs["transport"] += waited_s - working_s
        self._costs["bytes"] += sum(map(len, frames))
        self._costs["messages"] += self.broker.awards_sent + sum(len(r["orders"]) for r in replies)

    def _state(self, replies: list[Reply]) -> bytes:
        return packed_state(self.broker.save(), self._placement, [r["states"] for r in replies])
