"""Between messages and rows: who may send what, and whom each award is for."""

from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from bandmarket.broker.screening import Rejection
from bandmarket.protocols.codec import check_message, count_rows, encode_slices, join_columns
from bandmarket.protocols.messages import Columns, Message, ProtocolError
from bandmarket.protocols.rows import Layout, Rows, Tables, Vocabulary, take


class Address(NamedTuple):
    market: str
    agent: str
    region: int
    host: int


class Mailroom:
    """`addresses` lists an agent's regions in one market together, rising, and with no gap."""

    def __init__(
        self,
        addresses: Sequence[Address],
        vocabularies: Mapping[str, Vocabulary],
        agents: list[str],
    ) -> None:
        self._addresses, self._unknown_sender = addresses, len(agents)
        self._agent_numbers = {name: number for number, name in enumerate(agents)}
        self._seats: dict[tuple[str, str, int, int], int] = {
            address: seat for seat, address in enumerate(addresses)
        }
        senders = [(self._agent_numbers[address.agent], address.region) for address in addresses]
        self._senders = np.array(senders, np.int32).reshape(-1, 2).T.copy()
        self._first_seat = {market: np.zeros(len(agents), np.int64) for market in vocabularies}
        for seat, address in enumerate(addresses):
            self._first_seat[address.market][senders[seat][0]] = seat - address.region
        self._hosted = {(address.agent, address.host) for address in addresses}
        self._market_of = {
            layout.name: market
            for market, words in vocabularies.items()
            for layout in words.layouts
        }

    def collect(
        self,
        layouts: Mapping[str, Layout],
        round_number: int,
        mail_by_host: Sequence[Sequence[Any]],
        rejections: list[Rejection],
    ) -> Tables:
        """The rows of all sound messages, with `agent` and `region`, in the order of the seats."""
        trays: dict[str, list[tuple[int, int, Columns]]] = {kind: [] for kind in layouts}
        for host, mail in enumerate(mail_by_host):
            for candidate in mail:
                try:
                    message = check_message(candidate)
                    seat = self._admit(message, host, layouts, round_number)
                    columns, kind = message["columns"], message["kind"]
                    trays[kind].append((seat, count_rows(layouts[kind], columns), columns))
                except ProtocolError as error:
                    rejections.append(self._rejection(candidate, host, error))
        return {kind: self._join(layouts[kind], tray) for kind, tray in trays.items()}

    def _admit(
        self, message: Message, host: int, layouts: Mapping[str, Layout], round_number: int
    ) -> int:
        if message["kind"] not in layouts:
            raise ProtocolError(f"the kinds of message are {', '.join(layouts)}")
        market = self._market_of[message["kind"]]
        seat = self._seats.get((market, message["agent"], message["region"], host))
        if seat is None:
            raise ProtocolError(f"the sender does not run that agent in the market {market}")
        if message["round"] != round_number:
            raise ProtocolError(f"it is for round {message['round']}, not {round_number}")
        return seat

    def _rejection(self, candidate: Any, host: int, error: ProtocolError) -> Rejection:
        envelope = candidate if isinstance(candidate, dict) else {}
        name, kind = str(envelope.get("agent")), str(envelope.get("kind", ""))[:60]
        # Blame an agent only for what came from its own host.
        if (name, host) in self._hosted:
            return self._agent_numbers[name], kind, "", str(error)
        return self._unknown_sender, kind, "", str(error)

    def _join(self, layout: Layout, tray: list[tuple[int, int, Columns]]) -> Rows:
        tray.sort(key=itemgetter(0))
        seats, counts, parts = zip(*tray, strict=True) if tray else ((), (), ())
        rows = join_columns(layout, parts)
        rows["agent"], rows["region"] = self._senders.take(seats, axis=1).repeat(counts, axis=1)
        return rows

    def deliver(
        self, layout: Layout, rows: Rows, round_number: int, mail_by_host: list[list[Message]]
    ) -> None:
        """Give each seat its own rows, in the order that they have. No rows, no message."""
        if not len(rows["agent"]):
            return
        seats = self._first_seat[self._market_of[layout.name]][rows["agent"]]
        if "region" in rows:
            seats += rows["region"]
        if np.count_nonzero(seats[1:] < seats[:-1]):
            order = np.argsort(seats, kind="stable")
            seats, rows = seats[order], take(rows, order)
        is_edge = np.ones(len(seats) + 1, bool)
        np.not_equal(seats[1:], seats[:-1], out=is_edge[1:-1])
        edges = is_edge.nonzero()[0]
        slices = encode_slices(layout, rows, edges)
        for seat, columns in zip(seats[edges[:-1]].tolist(), slices, strict=True):
            _, agent, region, host = self._addresses[seat]
            mail_by_host[host].append(
                {
                    "kind": layout.name,
                    "agent": agent,
                    "region": region,
                    "round": round_number,
                    "columns": columns,
                }
            )
