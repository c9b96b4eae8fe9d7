"""A broker with its hosts' mail, for the whole map or for a zone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from bandmarket.broker.broker import Broker
from bandmarket.broker.exchange import Exchange
from bandmarket.broker.mailroom import Address, Mailroom
from bandmarket.broker.screening import Labels, Rejection
from bandmarket.common.errors import RunError
from bandmarket.common.spread import Spread, in_process
from bandmarket.markets.part import Part
from bandmarket.markets.plan import Plan
from bandmarket.protocols.codec import decode_reply
from bandmarket.protocols.common import FAULTS
from bandmarket.protocols.messages import ProtocolError, Reply
from bandmarket.protocols.rows import Layout, Tables, Vocabulary
from bandmarket.results.batch import Collector


@dataclass(frozen=True)
class DeskPlan:
    markets: Mapping[str, Part]
    vocabularies: Mapping[str, Vocabulary]
    users_code: frozenset[str]
    """The markets that run any."""
    layouts: Mapping[str, Layout]
    """The tables that it keeps."""
    labels: Labels
    agents: list[str]
    addresses: Sequence[Address]
    hosts: int

    @classmethod
    def of(cls, plan: Plan, placement: Sequence[Sequence[int]]) -> Self:
        host_of = {seat: host for host, seats in enumerate(placement) for seat in seats}
        addresses = [
            Address(market, seat.agent, seat.region, host_of[number])
            for number, (market, seat) in enumerate(plan.seats)
        ]
        users_code = frozenset(name for name, market in plan.markets.items() if market.plug_in)
        return cls(
            plan.markets, plan.vocabularies, users_code, plan.layouts, plan.labels,
            plan.world.agents, addresses, len(placement),
        )  # fmt: skip


class Desk:
    def __init__(self, plan: DeskPlan, spread: Spread, keeps_digest: bool = True) -> None:
        self._own, words = plan, plan.vocabularies
        self._mailroom = Mailroom(plan.addresses, words, plan.agents)
        houses = {name: market.house() for name, market in plan.markets.items()}
        exchange = Exchange(houses, words, len(plan.agents), spread, keeps_digest)
        self.broker = Broker(exchange, self._mailroom, plan.labels, plan.hosts)
        self.collector = Collector(plan.layouts)
        self._records = {layout.name: layout for own in words.values() for layout in own.records}
        self._agent_numbers = {name: number for number, name in enumerate(plan.agents)}
        self._unserved: int | None = None

    def load_kernels(self) -> None:
        """Load the kernels on a round without orders, which is then forgotten."""
        for name, market in self._own.markets.items():
            if name not in self._own.users_code:
                orders = {t.name: t.empty() for t in self._own.vocabularies[name].orders}
                market.house().clear(0, orders, in_process)

    def receive(self, answers: Sequence[bytes]) -> list[Reply]:
        """Keep the records that came of the last round's awards."""
        try:
            replies = [decode_reply(answer) for answer in answers]
        except ProtocolError as error:
            raise RunError(f"an actor's reply cannot be read: {error}") from None
        if self._unserved is not None:
            self.collector.add(self._unserved, self._records_in(replies, self._unserved))
        self._unserved = None
        return replies

    def trade(self, round_number: int, replies: list[Reply]) -> Tables:
        tables = self.broker.trade(round_number, [reply["orders"] for reply in replies])
        numbers = self._agent_numbers
        faults = [(numbers[f["agent"]], f["message"]) for reply in replies for f in reply["faults"]]
        if faults:
            tables[FAULTS.name] = FAULTS.from_tuples(sorted(faults))
        self.collector.add(round_number, tables)
        self._unserved = round_number
        return tables

    def _records_in(self, replies: list[Reply], round_number: int) -> Tables:
        unsound: list[Rejection] = []
        mail = [reply["records"] for reply in replies]
        records = self._mailroom.collect(self._records, round_number, mail, unsound)
        if unsound:
            raise RunError(f"a record of kind {unsound[0][1]!r} cannot be read: {unsound[0][3]}")
        return records
