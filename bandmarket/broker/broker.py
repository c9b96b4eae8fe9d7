"""The broker: it calls for orders, screens them, has them cleared, and announces the outcome."""

from collections.abc import Sequence
from typing import Any

from bandmarket.broker.exchange import Exchange
from bandmarket.broker.mailroom import Mailroom
from bandmarket.broker.screening import Labels, Rejection, screen
from bandmarket.protocols.codec import encode_columns, encode_frame
from bandmarket.protocols.common import REJECTIONS
from bandmarket.protocols.messages import WIRE_VERSION, Call, Columns, Message
from bandmarket.protocols.rows import Tables


class Broker:
    def __init__(self, exchange: Exchange, mailroom: Mailroom, labels: Labels, hosts: int) -> None:
        self.exchange, self._mailroom, self._labels, self._hosts = exchange, mailroom, labels, hosts
        words = exchange.vocabularies
        self._orders = {layout.name: layout for w in words.values() for layout in w.orders}
        self._houses = {o.name: exchange.houses[m] for m, w in words.items() for o in w.orders}
        self._awards = [layout for w in words.values() for layout in w.awards]
        self._board_layouts = [layout for w in words.values() for layout in w.boards]
        self.boards: dict[str, Columns] = {}
        self._unannounced: tuple[int, Tables] | None = None
        self.awards_sent = 0
        """Messages in the latest calls."""

    def calls(self, round_number: int | None, checkpoint: bool = False) -> list[bytes]:
        """A frame for each host: the awards not yet announced, and the round to open, if any."""
        mail: list[list[Message]] = [[] for _ in range(self._hosts)]
        if self._unannounced:
            cleared_round, outcome = self._unannounced
            for layout in self._awards:
                self._mailroom.deliver(layout, outcome[layout.name], cleared_round, mail)
            self._unannounced = None
        self.awards_sent = sum(map(len, mail))
        boards = {} if round_number is None else self.boards
        return [
            encode_frame(
                Call(
                    version=WIRE_VERSION,
                    round=round_number,
                    awards=awards,
                    boards=boards,
                    checkpoint=checkpoint,
                )
            )
            for awards in mail
        ]

    def trade(self, round_number: int, mail_by_host: Sequence[Sequence[Any]]) -> Tables:
        """The round's tables: the orders that stood, those that did not, and the outcome."""
        rejections: list[Rejection] = []
        orders = self._mailroom.collect(self._orders, round_number, mail_by_host, rejections)
        for kind, layout in self._orders.items():
            orders[kind] = screen(
                layout, orders[kind], self._houses[kind], self._labels, rejections
            )
            del orders[kind]["region"]  # it is not stored, so no outcome may depend on it
        outcome = self.exchange.clear(round_number, orders)
        for layout in self._board_layouts:
            if layout.name in outcome:
                self.boards[layout.name] = encode_columns(layout, outcome[layout.name])
        self._unannounced = round_number, outcome
        return {**orders, **outcome, REJECTIONS.name: REJECTIONS.from_tuples(sorted(rejections))}

    def save(self) -> dict[str, Any]:
        return {"exchange": self.exchange.save(), "boards": self.boards}

    def restore(self, state: dict[str, Any]) -> None:
        self.exchange.restore(state["exchange"])
        self.boards = state["boards"]
