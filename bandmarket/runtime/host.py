"""A host plays the agents of one actor: a frame from each of its brokers in, and one out."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from time import perf_counter, thread_time

import numpy as np

from bandmarket.agents.strategies.catalogue import Strategy
from bandmarket.common.arrays import read_only
from bandmarket.common.errors import StrategyError
from bandmarket.common.memory import NoCollection
from bandmarket.common.subsets import Steps
from bandmarket.protocols.codec import (
    decode_call,
    decode_columns,
    encode_columns,
    encode_frame,
    encode_slices,
)
from bandmarket.protocols.messages import WIRE_VERSION, Call, Columns, Fault, Message, Reply
from bandmarket.protocols.ordering import Ordering, place_of
from bandmarket.protocols.rows import Layout, Rows, Tables, take
from bandmarket.runtime.host_plan import HostPlan
from bandmarket.runtime.hosted_agent import HostedAgent

_LONGEST_FAULT = 2000


class Host:
    def __init__(self, plan: HostPlan, states: Sequence[bytes] = ()) -> None:
        self.agents = [HostedAgent(plan, own) for own in plan.seats]
        for hosted, state in zip(self.agents, states, strict=False):
            hosted.restore(state)
        self._plan, self._layouts = plan, plan.layouts
        self._sits_out = plan.faults.policy == "sit-out"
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
        """Who decides for an agent. An environment puts its controller here."""

    def load_kernels(self) -> None:
        """Load the kernels, so that round 0 costs what the others do. No user's code runs."""
        for own in {(own.market, own.seat.kind): own for own in self._plan.seats}.values():
            if own.market in self._plan.own_markets:
                continue
            stand_in = None
            if own.role:
                stand_in = Strategy(*next(iter(own.role.built_in.items())), {}, built_in=True)
            double = HostedAgent(self._plan, own, stand_in)
            double.sense(0, {})
            double.orders(0)
            double.agent.serve(self._no_awards[own.market])

    def answer(self, frames: Sequence[bytes]) -> list[bytes]:
        """The first broker is also told of faults, states and the time taken."""
        with NoCollection():
            started, cpu_started = perf_counter(), thread_time()
            self._sensing_s = 0.0
            replies = self._replies([decode_call(frame) for frame in frames])
            # CPU time leaves out the wait for a core, but is too slow to read for every agent.
            cpu_s, share = thread_time() - cpu_started, self._sensing_s / (perf_counter() - started)
            replies[0]["seconds"] = {"sensing": share * cpu_s, "encoding": (1 - share) * cpu_s}
            answers = [encode_frame(reply) for reply in replies]
            del replies  # before the collector wakes and looks through them
        return answers

    def read_boards(self, *posted: Mapping[str, Columns]) -> Tables:
        return self._joined(board for boards in posted for board in boards.items())

    def _joined(self, pieces: Iterable[tuple[str, Columns]]) -> Tables:
        """Rows of one kind from several zones go together by place."""
        found: dict[str, list[Rows]] = {}
        for kind, columns in pieces:
            found.setdefault(kind, []).append(decode_columns(self._layouts[kind], columns))
        return {
            kind: parts[0] if len(parts) == 1 else _by_place(self._layouts[kind], parts)
            for kind, parts in found.items()
        }

    def _replies(self, calls: list[Call]) -> list[Reply]:
        served_round, self._open_round = self._open_round, calls[0]["round"]
        boards = self.read_boards(*[call["boards"] for call in calls])
        mail: dict[tuple[str, str, int], list[tuple[str, Columns]]] = defaultdict(list)
        for call in calls:
            for award in call["awards"]:
                address = self._market_of[award["kind"]], award["agent"], award["region"]
                mail[address].append((award["kind"], award["columns"]))
        replies = [
            Reply(version=WIRE_VERSION, orders=[], records=[], faults=[], states=[], seconds={})
            for _ in calls
        ]
        orders, records = [r["orders"] for r in replies], [r["records"] for r in replies]
        # One agent's whole turn at a time, while its arrays are still in the processor's cache.
        for hosted in self.agents:
            if served_round is not None:
                served = self._serve(hosted, mail.get(hosted.address, ()))
                self._post(hosted, served, served_round, records)
            if calls[0]["checkpoint"]:
                replies[0]["states"].append(hosted.save())
            if self._open_round is not None:
                decided = self._decide(hosted, self._open_round, boards, replies[0]["faults"])
                self._post(hosted, decided, self._open_round, orders)
        return replies

    def _serve(self, hosted: HostedAgent, mail: Sequence[tuple[str, Columns]]) -> Tables:
        awards = self._no_awards[hosted.market] | self._joined(mail)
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
        self, hosted: HostedAgent, tables: Tables, round_number: int, mail: list[list[Message]]
    ) -> None:
        _, agent, region = hosted.address
        for kind, rows in tables.items():
            layout = self._layouts[kind]
            if hosted.link is None:
                pieces = _by_link(layout, rows, self._plan.link_of_place[kind])
            else:
                pieces = [(hosted.link, encode_columns(layout, rows))]
            for link, columns in pieces:
                mail[link].append(
                    Message(
                        kind=kind, agent=agent, region=region, round=round_number, columns=columns
                    )
                )


def _by_place(layout: Layout, parts: list[Rows]) -> Rows:
    return {name: read_only(own) for name, own in Ordering(place_of(layout)).merged(parts).items()}


def _by_link(layout: Layout, rows: Rows, link_of_place: Steps) -> list[tuple[int, Columns]]:
    links = link_of_place.at(rows[place_of(layout)])
    if np.count_nonzero(links[1:] < links[:-1]):
        order = links.argsort(kind="stable")
        links, rows = links[order], take(rows, order)
    runs = Steps.of(links)
    slices = encode_slices(layout, rows, np.append(runs.starts, len(links)))
    return list(zip(runs.values.tolist(), slices, strict=True))
