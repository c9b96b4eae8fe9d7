"""All that a stored run must know of a user's market to be read without its code."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bandmarket.agents.base import Agent
from bandmarket.broker.house import ClearingHouse
from bandmarket.common.errors import RunError
from bandmarket.common.validation import Identifier, Name, Schema, require_known, require_unique
from bandmarket.markets.base import Market, Seat, valued_tables
from bandmarket.markets.handover import Spectrum
from bandmarket.protocols.rows import COUNT, Column, Layout, Vocabulary
from bandmarket.scenario.members import Member, Section, Trader

_ADDED_COLUMNS = ("round", "agent", "region")
_SHARED_LABELS = ("agent", "island")
_Number = Literal[
    "bool", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "float32", "float64"
]  # fmt: skip


class _Column(Schema):
    name: Identifier
    dtype: _Number
    about: str
    is_list: bool
    labels: str | None

    @model_validator(mode="after")
    def _suits_its_name(self) -> Self:
        if self.name in _ADDED_COLUMNS:
            raise ValueError(f"the column {self.name!r} is added by the broker; use another name")
        if self.name.endswith("_micro") and (self.dtype != "int64" or self.is_list):
            raise ValueError(f"{self.name} counts millionths, so make it one `int` a row")
        if self.labels and "int" not in self.dtype:
            raise ValueError(f"{self.name} has labels, so its type must be `int`")
        return self


class _Table(Schema):
    about: str
    columns: Annotated[tuple[_Column, ...], Field(min_length=1)]
    key: tuple[str, ...] | None

    @model_validator(mode="after")
    def _names_its_columns(self) -> Self:
        names = [column.name for column in self.columns]
        require_unique(names, "column")
        if taken := {name + COUNT for name in names}.intersection(names):
            raise ValueError(f"{min(taken)} is kept for the lengths of lists; use another name")
        labelled = [c.name for c in self.columns if c.labels and not c.is_list]
        require_known(self.key or (), labelled, "column with labels, in the key,")
        return self


class _Entry(Trader):
    kind: str


class Description(Section):
    """It stands in for the market's settings too, of which only the agents are needed."""

    orders: dict[Identifier, _Table]
    awards: dict[Identifier, _Table]
    records: dict[Identifier, _Table]
    boards: dict[Identifier, _Table]
    measures: dict[Identifier, _Table]
    labels: dict[Identifier, tuple[Name, ...]]
    nouns: dict[str, str]
    entries: tuple[_Entry, ...]
    comes_first: bool = False

    def members(self) -> Iterator[Member]:
        return iter(self.entries)

    def layouts(self, part: str) -> tuple[Layout, ...]:
        return tuple(
            Layout(name, t.about, [Column(**dict(c)) for c in t.columns], t.key, part != "boards")
            for name, t in getattr(self, part).items()
        )

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        parts = (self.orders, self.awards, self.records, self.boards, self.measures)
        require_unique((name for tables in parts for name in tables), "table")
        columns = [c for tables in parts for table in tables.values() for c in table.columns]
        used = (column.labels for column in columns if column.labels)
        require_known(used, [*_SHARED_LABELS, *self.labels], "list of labels")
        for key, names in self.labels.items():
            require_unique(names, f"name in the labels {key!r},")
        if len(valued_tables(self.layouts("records") + self.layouts("measures"))) != 1:
            raise ValueError(
                "exactly one record or measure must have the column `value_micro`, "
                "which is the true value that each agent got"
            )
        return self


def described(market: Market, members: Sequence[Member]) -> dict[str, Any]:
    """The fields of a `Description`, still to be checked."""
    parts = {**vars(market.vocabulary), "measures": market.measures}
    require_unique((layout.name for layouts in parts.values() for layout in layouts), "table")
    seats = {seat.agent: seat for seat in market.seats}
    firsts = [(member, seats[member.names[0]]) for member in members]
    return {
        **{
            part: {
                layout.name: {
                    "about": layout.about,
                    "columns": [{**vars(c), "dtype": c.dtype.name} for c in layout.columns],
                    "key": layout.key,
                }
                for layout in layouts
            }
            for part, layouts in parts.items()
        },
        "labels": {key: list(names) for key, names in market.labels.items()},
        "nouns": dict(market.nouns),
        "comes_first": market.comes_first,
        "entries": [
            {
                "name": member.name,
                "count": member.count,
                "kind": seat.kind,
                "strategy": seat.strategy,
            }
            for member, seat in firsts
        ],
    }


class DescribedMarket(Market):
    """It has tables and agents, and cannot be played."""

    def __init__(self, description: Description, reference: str) -> None:
        self.description, self.plug_in = description, reference
        parts = ("orders", "awards", "records", "boards")
        self.vocabulary = Vocabulary(*map(description.layouts, parts))
        self.measures, self.labels = description.layouts("measures"), description.labels
        self.nouns = description.nouns  # type: ignore[misc]
        self.comes_first = description.comes_first  # type: ignore[misc]
        self.seats = [Seat(name, e.kind, e) for e in description.entries for name in e.names]

    def agent(self, seat: Seat) -> Agent:
        raise self._not_loaded()

    def house(self) -> ClearingHouse:
        raise self._not_loaded()

    def check_spectrum(self, spectrum: Spectrum) -> None:
        """That was checked before the run began."""

    def _not_loaded(self) -> RunError:
        return RunError(f"the market {self.plug_in} is not run unless that is asked for")
