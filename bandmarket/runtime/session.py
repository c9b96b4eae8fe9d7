"""The round loop. Every runtime runs this; they differ only in how frames reach the hosts."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from time import perf_counter

from bandmarket.broker.broker import Broker
from bandmarket.broker.mailroom import Address, Mailroom
from bandmarket.broker.screening import Rejection
from bandmarket.common.errors import RunError
from bandmarket.common.memory import NoCollection
from bandmarket.common.spread import Spread, in_process
from bandmarket.common.state import pack_state, unpack_state
from bandmarket.markets.plan import Plan
from bandmarket.protocols.codec import decode_reply
from bandmarket.protocols.common import FAULTS
from bandmarket.protocols.messages import ProtocolError, Reply
from bandmarket.protocols.rows import Tables
from bandmarket.results.batch import Batch, Checkpoint, Collector

Transport = Callable[[list[bytes]], list[bytes]]
"""Gives each host its frame, and returns their answers in the same order."""

_BATCH_BYTES = 48 * 2**20
_ROUNDS_TO_CHECKPOINTS = 8
"""Rounds get at least this many times as long as the last checkpoint took."""


class Session:
    def __init__(
        self,
        plan: Plan,
        placement: Sequence[Sequence[int]],
        transport: Transport,
        start: Checkpoint,
        spread: Spread = in_process,
        hosts_at_once: int = 1,
    ) -> None:
        self._plan, self._placement, self._transport = plan, placement, transport
        self._hosts_at_once = hosts_at_once
        host_of = {seat: host for host, seats in enumerate(placement) for seat in seats}
        addresses = [
            Address(market, seat.agent, seat.region, host_of[number])
            for number, (market, seat) in enumerate(plan.seats)
        ]
        self._mailroom = Mailroom(addresses, plan.vocabularies, plan.world.agents)
        self.broker = Broker(plan.exchange(spread), self._mailroom, plan.labels, len(placement))
        if start.state:
            self.broker.restore(unpack_state(start.state)["broker"])
        self._records = {r.name: r for words in plan.vocabularies.values() for r in words.records}
        self.collector = Collector(plan.layouts)
        self._costs: dict[str, float] = defaultdict(float)
        self._checkpoint_s = 0.0
        self._unserved: int | None = None
        self.round = start.rounds

    def load_kernels(self) -> None:
        """Load the kernels on a round without orders, which is then forgotten."""
        for market in self._plan.markets.values():
            if not market.plug_in:
                orders = {layout.name: layout.empty() for layout in market.vocabulary.orders}
                market.house().clear(0, orders, in_process)

    def advance(self, checkpoint: bool = True) -> Batch:
        """Play rounds until the next commit is due."""
        first, started = self.round, perf_counter()
        # Round 0 is stored at once, so that a state which cannot be saved is found early.
        seconds = self._plan.scenario.faults.commit_s if first else 0
        seconds = seconds and max(seconds, _ROUNDS_TO_CHECKPOINTS * self._checkpoint_s)
        self._costs = defaultdict(float)
        while self.round < self._plan.scenario.rounds:
            self.play_round()
            if perf_counter() - started >= seconds or self._costs["bytes"] > _BATCH_BYTES:
                break
        played = perf_counter()
        tables, state = self.settle(checkpoint)
        self._checkpoint_s = perf_counter() - played
        end = Checkpoint(self.round, self.broker.exchange.digest, state=state)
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
        try:
            replies = [decode_reply(answer) for answer in answers]
        except ProtocolError as error:
            raise RunError(f"an actor's reply cannot be read: {error}") from None
        if self._unserved is not None:
            self.collector.add(self._unserved, self._records_in(replies, self._unserved))
        self._unserved = round_number
        self._costs["encoding"] += sent - started + perf_counter() - answered
        self._account(frames + answers, replies, answered - sent)
        return replies

    def play_round(self) -> None:
        with NoCollection():
            self._trade(self._call(self.round))

    def _trade(self, replies: list[Reply]) -> None:
        started = perf_counter()
        tables = self.broker.trade(self.round, [reply["orders"] for reply in replies])
        numbers = self._plan.world.agent_numbers
        faults = [(numbers[f["agent"]], f["message"]) for reply in replies for f in reply["faults"]]
        if faults:
            tables[FAULTS.name] = FAULTS.from_tuples(sorted(faults))
        self.collector.add(self.round, tables)
        self.round += 1
        self._costs["clearing"] += perf_counter() - started

    def _records_in(self, replies: list[Reply], round_number: int) -> Tables:
        unsound: list[Rejection] = []
        mail = [reply["records"] for reply in replies]
        records = self._mailroom.collect(self._records, round_number, mail, unsound)
        if unsound:
            raise RunError(f"a record of kind {unsound[0][1]!r} cannot be read: {unsound[0][3]}")
        return records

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
        seats = [b""] * len(self._plan.seats)
        for numbers, reply in zip(self._placement, replies, strict=True):
            for number, state in zip(numbers, reply["states"], strict=True):
                seats[number] = state
        return pack_state({"broker": self.broker.save(), "seats": seats})
