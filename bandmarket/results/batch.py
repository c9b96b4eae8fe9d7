"""Some whole rounds of a run, on their way from the broker to the store."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bandmarket.common.state import pack_state, unpack_state
from bandmarket.common.subsets import bytes_in
from bandmarket.protocols.rows import Layout, Rows, Tables, row_count

PHASES = ("sensing", "encoding", "transport", "clearing", "storing")


@dataclass(frozen=True)
class Checkpoint:
    """A run between two rounds."""

    rounds: int = 0
    digest: str = ""
    totals: dict[str, Any] = field(default_factory=dict)
    """Added by the driver. Empty if they must be added up from the tables."""
    state: bytes = b""
    """What the broker and each seat remember; empty at the start, or if nobody asked for it."""
    is_closed: bool = False
    """Whether the bidding has ended, if these are rounds of bidding."""

    def broker_state(self) -> dict[str, Any] | None:
        return unpack_state(self.state)["broker"] if self.state else None

    def seat_states(self, placement: Sequence[Sequence[int]]) -> list[list[bytes]]:
        """Seats are kept by number, so any placement can go on from here."""
        saved = unpack_state(self.state)["seats"] if self.state else None
        return [[saved[seat] for seat in seats] if saved else [] for seats in placement]


def packed_state(
    broker: dict[str, Any], placement: Sequence[Sequence[int]], by_host: Sequence[Sequence[bytes]]
) -> bytes:
    """A checkpoint's `state`. `by_host` has the states of each host's seats."""
    seats = [b""] * sum(map(len, placement))
    for numbers, states in zip(placement, by_host, strict=True):
        for number, state in zip(numbers, states, strict=True):
            seats[number] = state
    return pack_state({"broker": broker, "seats": seats})


class Encoded(NamedTuple):
    """A table's rows as a Parquet file."""

    content: Any
    hash: str


@dataclass(frozen=True)
class ZoneBatch:
    """What a zone's broker has made of its own rows."""

    parts: dict[str, Encoded]
    """By the key that a commit gives them; none if the run is not stored."""
    totals: dict[str, Any]
    began: int
    """The first round that `totals` covers."""

    def size(self) -> int:
        """About its bytes."""
        return sum(len(part.content) for part in self.parts.values()) + bytes_in(self.totals)


@dataclass(frozen=True)
class Batch:
    rounds: range
    tables: Tables
    """With `zones`, only the tables that every run has."""
    end: Checkpoint
    costs: dict[str, float]
    """Seconds by phase, messages and bytes."""
    zones: Sequence[ZoneBatch] = ()


class Collector:
    """Gathers rounds' tables of the given layouts, and joins them once."""

    def __init__(self, layouts: Mapping[str, Layout]) -> None:
        self._layouts = layouts
        self._parts: dict[str, list[tuple[int, Rows]]] = {name: [] for name in layouts}

    def add(self, round_number: int, tables: Tables) -> None:
        for name, rows in tables.items():
            if name in self._parts:
                self._parts[name].append((round_number, rows))

    def drain(self) -> Tables:
        tables = {name: self._join(self._layouts[name], p) for name, p in self._parts.items()}
        self._parts = {name: [] for name in self._layouts}
        return tables

    @staticmethod
    def _join(layout: Layout, parts: list[tuple[int, Rows]]) -> Rows:
        stored = layout.empty()
        filled = [(number, count, rows) for number, rows in parts if (count := row_count(rows))]
        if not filled:
            return {"round": np.empty(0, np.int32), **stored}
        numbers, counts, pieces = zip(*filled, strict=True)
        joined = {
            name: np.concatenate(
                [rows[name] for rows in pieces], dtype=like.dtype, casting="unsafe"
            )
            for name, like in stored.items()
        }
        return {"round": np.array(numbers, np.int32).repeat(counts), **joined}
