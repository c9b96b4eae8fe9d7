"""A host plays the agents of one actor: a frame from the broker in, a frame out."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from time import perf_counter, thread_time

from bandmarket.agents.strategies.catalogue import Strategy
from bandmarket.common.errors import StrategyError
from bandmarket.common.memory import NoCollection
from bandmarket.markets.plan import Plan
from bandmarket.protocols.codec import decode_call, decode_columns, encode_columns, encode_frame
from bandmarket.protocols.messages import WIRE_VERSION, Columns, Fault, Message, Reply
from bandmarket.protocols.rows import Tables
from bandmarket.runtime.hosted_agent import HostedAgent

_LONGEST_FAULT = 2000


class Host:
    def __init__(self, plan: Plan, seats: Sequence[int], states: Sequence[bytes] = ()) -> None:
        self.agents = [HostedAgent(plan, number) for number in seats]
        for hosted, state in zip(self.agents, states, strict=False):
            hosted.restore(state)
        self._plan, self._layouts = plan, plan.layouts
        self._sits_out = plan.scenario.faults.policy == "sit-out"
        words = plan.vocabularies
        self._market_of = {award.name: market for market in words for award in words[market].awards}
        # Read-only like real awards, or each kernel would be compiled for both.
        self._no_awards = {
            market: {a.name: decode_columns(a, dict.fromkeys(a.arrays, b"")) for a in own.awards}
            for market, own in words.items()
        }
        self._open_round: int | None = None
        self._sensing_s = 0.0
        self.orders: Callable[[HostedAgent, int], Tables] = HostedAgent.orders
        """Who decides for a hosted. An environment puts its controller here."""

    def load_kernels(self) -> None:
        """Load the kernels, so that round 0 costs what the others do. No user's code runs."""
        for (market, kind), hosted in {(c.market, c.seat.kind): c for c in self.agents}.items():
            if market in self._plan.scenario.markets:
                continue
            stand_in = None
            if role := self._plan.markets[market].roles.get(kind):
                stand_in = Strategy(*next(iter(role.built_in.items())), {}, built_in=True)
            double = HostedAgent(self._plan, hosted.number, stand_in)
            double.sense(0, {})
            double.orders(0)
            double.agent.serve(self._no_awards[market])

    def answer(self, frame: bytes) -> bytes:
        with NoCollection():
            started, cpu_started = perf_counter(), thread_time()
            self._sensing_s = 0.0
            reply = self._reply(frame)
            # CPU time leaves out the wait for a core, but is too slow to read for every agent.
            cpu_s, share = thread_time() - cpu_started, self._sensing_s / (perf_counter() - started)
            reply["seconds"] = {"sensing": share * cpu_s, "encoding": (1 - share) * cpu_s}
            answer = encode_frame(reply)
            del reply  # before the collector wakes and looks through it
        return answer

    def read_boards(self, posted: Mapping[str, Columns]) -> Tables:
        return {kind: decode_columns(self._layouts[kind], rows) for kind, rows in posted.items()}

    def _reply(self, frame: bytes) -> Reply:
        call = decode_call(frame)
        served_round, self._open_round = self._open_round, call["round"]
        boards = self.read_boards(call["boards"])
        mail: dict[tuple[str, str, int], list[Message]] = defaultdict(list)
        for award in call["awards"]:
            mail[self._market_of[award["kind"]], award["agent"], award["region"]].append(award)
        reply = Reply(version=WIRE_VERSION, orders=[], records=[], faults=[], states=[], seconds={})
        # One agent's whole turn at a time, while its arrays are still in the processor's cache.
        for hosted in self.agents:
            if served_round is not None:
                records = self._serve(hosted, mail.get(hosted.address, ()))
                self._post(hosted, records, served_round, reply["records"])
            if call["checkpoint"]:
                reply["states"].append(hosted.save())
            if self._open_round is not None:
                orders = self._decide(hosted, self._open_round, boards, reply["faults"])
                self._post(hosted, orders, self._open_round, reply["orders"])
        return reply

    def _serve(self, hosted: HostedAgent, mail: Sequence[Message]) -> Tables:
        awards = dict(self._no_awards[hosted.market])
        for award in mail:
            awards[award["kind"]] = decode_columns(self._layouts[award["kind"]], award["columns"])
        started = perf_counter()
        records = hosted.agent.serve(awards)
        self._sensing_s += perf_counter() - started
        return records

    def _decide(
        self, hosted: HostedAgent, round_number: int, boards: Tables, faults: list[Fault]
    ) -> Tables:
        started = perf_counter()
        hosted.sense(round_number, boards)
        try:
            orders = self.orders(hosted, round_number)
        except StrategyError as error:
            if not self._sits_out:
                raise
            message, orders = str(error)[:_LONGEST_FAULT], {}
            faults.append(Fault(agent=hosted.seat.agent, round=round_number, message=message))
        self._sensing_s += perf_counter() - started
        return orders

    def _post(
        self, hosted: HostedAgent, tables: Tables, round_number: int, mail: list[Message]
    ) -> None:
        _, agent, region = hosted.address
        for kind, rows in tables.items():
            columns = encode_columns(self._layouts[kind], rows)
            mail.append(
                Message(kind=kind, agent=agent, region=region, round=round_number, columns=columns)
            )
