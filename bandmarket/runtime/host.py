"""A host plays the agents of one actor: a frame from the broker in, a frame out."""

from collections.abc import Callable, Mapping, Sequence
from time import thread_time

from bandmarket.agents.strategies.catalogue import Strategy
from bandmarket.common.errors import StrategyError
from bandmarket.common.memory import NoCollection
from bandmarket.markets.plan import Plan
from bandmarket.protocols.codec import decode_call, decode_columns, encode_columns, encode_frame
from bandmarket.protocols.messages import WIRE_VERSION, Call, Columns, Fault, Message, Reply
from bandmarket.protocols.rows import Tables
from bandmarket.runtime.chair import Chair

_LONGEST_FAULT = 2000


class Host:
    def __init__(self, plan: Plan, seats: Sequence[int], states: Sequence[bytes] = ()) -> None:
        self.chairs = [Chair(plan, number) for number in seats]
        for chair, state in zip(self.chairs, states, strict=False):
            chair.restore(state)
        self._plan, self._layouts = plan, plan.layouts
        self._sits_out = plan.scenario.faults.policy == "sit-out"
        self._market_of = {
            a.name: m for m, words in plan.vocabularies.items() for a in words.awards
        }
        # Read-only like real awards, or each kernel would be compiled for both.
        self._no_awards = {
            market: {
                award.name: decode_columns(award, dict.fromkeys(award.arrays, b""))
                for award in words.awards
            }
            for market, words in plan.vocabularies.items()
        }
        self._open_round: int | None = None
        self.orders: Callable[[Chair, int], Tables] = Chair.orders
        """Who decides for a chair. An environment puts its controller here."""

    def rehearse(self) -> None:
        """Load the kernels, so that round 0 costs what the others do. No user's code runs."""
        for (market, kind), chair in {(c.market, c.seat.kind): c for c in self.chairs}.items():
            stand_in = None
            if role := self._plan.markets[market].roles.get(kind):
                stand_in = Strategy(*next(iter(role.built_in.items())), {}, built_in=True)
            double = Chair(self._plan, chair.number, stand_in)
            double.sense(0, {})
            double.orders(0)
            double.agent.serve(self._no_awards[market])

    def answer(self, frame: bytes) -> bytes:
        with NoCollection():
            return self._answer(frame)

    def _answer(self, frame: bytes) -> bytes:
        started = thread_time()
        call = decode_call(frame)
        awards = self._sort_awards(call["awards"])
        decoded = thread_time()
        served = self._serve(awards)
        states = [chair.save() for chair in self.chairs] if call["checkpoint"] else []
        used = thread_time()
        # Before agents sense again, which may reuse their arrays.
        records = self._messages(served, self._open_round)
        recorded = thread_time()
        faults: list[Fault] = []
        decisions = self._open(call, faults)
        decided = thread_time()
        orders = self._messages(decisions, call["round"])
        sensing_s = used - decoded + decided - recorded
        reply = Reply(
            version=WIRE_VERSION,
            orders=orders,
            records=records,
            faults=faults,
            states=states,
            seconds={"sensing": sensing_s, "encoding": thread_time() - started - sensing_s},
        )
        return encode_frame(reply)

    def read_boards(self, posted: Mapping[str, Columns]) -> Tables:
        return {kind: decode_columns(self._layouts[kind], rows) for kind, rows in posted.items()}

    def _sort_awards(self, messages: list[Message]) -> Mapping[tuple[str, str, int], Tables]:
        awards: dict[tuple[str, str, int], Tables] = {}
        for message in messages:
            kind = message["kind"]
            address = self._market_of[kind], message["agent"], message["region"]
            if address not in awards:
                awards[address] = dict(self._no_awards[address[0]])
            awards[address][kind] = decode_columns(self._layouts[kind], message["columns"])
        return awards

    def _serve(self, awards: Mapping[tuple[str, str, int], Tables]) -> list[Tables]:
        if self._open_round is None:
            return []
        return [
            chair.agent.serve(
                awards.get((chair.market, chair.seat.agent, chair.seat.region))
                or self._no_awards[chair.market]
            )
            for chair in self.chairs
        ]

    def _open(self, call: Call, faults: list[Fault]) -> list[Tables]:
        self._open_round = round_number = call["round"]
        if round_number is None:
            return []
        boards = self.read_boards(call["boards"])
        orders: list[Tables] = []
        for chair in self.chairs:
            chair.sense(round_number, boards)
            try:
                orders.append(self.orders(chair, round_number))
            except StrategyError as error:
                if not self._sits_out:
                    raise
                message = str(error)[:_LONGEST_FAULT]
                faults.append(Fault(agent=chair.seat.agent, round=round_number, message=message))
                orders.append({})
        return orders

    def _messages(self, by_chair: list[Tables], round_number: int | None) -> list[Message]:
        return [
            {
                "kind": kind,
                "agent": chair.seat.agent,
                "region": chair.seat.region,
                "round": round_number or 0,
                "columns": encode_columns(self._layouts[kind], rows),
            }
            for chair, tables in zip(self.chairs, by_chair, strict=False)
            for kind, rows in tables.items()
        ]
