"""Each market's agents in few enough groups for a chart, and the colour that each one keeps."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bandmarket.common.arrays import Array, Floats, Ints
from bandmarket.markets.base import Seat
from bandmarket.markets.plan import Plan
from bandmarket.reports.charts import Line
from bandmarket.reports.colours import HUES, SILVER, SLATE
from bandmarket.reports.words import NOTHING, listed

_NOTABLE_SHARE = 0.02


@dataclass(frozen=True)
class Group:
    name: str
    colour: str
    seats: list[Seat]
    kind: str

    @property
    def strategy(self) -> str:
        names = (seat.strategy.name.rpartition("/")[2] for seat in self.seats if seat.strategy)
        return listed(dict.fromkeys(names)) or NOTHING


class Groups:
    """One market's groups."""

    def __init__(self, groups: list[Group], numbers: Mapping[str, int]) -> None:
        self.each, self._numbers = groups, numbers
        self.names = [group.name for group in groups]
        self.colours = [group.colour for group in groups]
        self.sizes = np.array([len(group.seats) for group in groups])
        self.group_of: Ints = np.full(len(numbers) + 1, -1)
        """By account; -1 for the broker and for the agents of other markets."""
        for place, group in enumerate(groups):
            self.group_of[[numbers[seat.agent] for seat in group.seats]] = place

    def __len__(self) -> int:
        return len(self.each)

    @property
    def note(self) -> str:
        return "Agents are grouped; (×n) says how many." if (self.sizes > 1).any() else ""

    def of_kinds(self, *kinds: str) -> list[int]:
        """The groups that have an agent of one of these kinds."""
        return [n for n, group in enumerate(self.each) if any(s.kind in kinds for s in group.seats)]

    def lines(self, values: Array) -> list[Line]:
        return [Line(g.name, own, g.colour) for g, own in zip(self.each, values, strict=True)]

    def by_account(self, figure: Callable[[Any], float]) -> Floats:
        """Something that the scenario says of each agent."""
        figures = np.zeros(len(self.group_of))
        for seat in (seat for group in self.each for seat in group.seats):
            figures[self._numbers[seat.agent]] = figure(seat.member)
        return figures


def group_agents(
    plan: Plan, values: Mapping[str, Array], colours: dict[str, str] | None = None
) -> dict[str, Groups]:
    """`values` says, by market and account, who matters most. `colours` keeps those given out."""
    numbers, result = plan.world.agent_numbers, {}
    colours = {} if colours is None else colours
    for market, own in plan.markets.items():
        seats = [seat for seat in own.seats if seat.region == 0]
        value = {seat.agent: float(values[market][numbers[seat.agent]]) for seat in seats}
        named, others = _divide(seats, value, own.nouns)
        for name, _ in named:
            taken, uses = {colours.get(n) for n, _ in named}, Counter(colours.values())
            colours.setdefault(name, min((h for h in HUES if h not in taken), key=uses.__getitem__,
                                         default=SLATE))  # fmt: skip
        hues = [colours[name] for name, _ in named] + [SILVER, SLATE] * len(others)
        groups = [
            Group(name, hue, members, own.nouns.get(members[0].kind, members[0].kind))
            for (name, members), hue in zip(named + others, hues, strict=False)
        ]
        result[market] = Groups(groups, numbers)
    return result


_Named = list[tuple[str, list[Seat]]]


def _divide(
    seats: list[Seat], value: Mapping[str, float], nouns: Mapping[str, str]
) -> tuple[_Named, _Named]:
    """Every agent if there are hues enough; else the scenario's entries; else the largest ones."""
    if len(seats) <= len(HUES):
        return [(seat.agent, [seat]) for seat in seats], []
    entries = defaultdict(list)
    for seat in seats:
        entries[seat.member.name, seat.kind].append(seat)
    kept = list(entries)
    if len(entries) > len(HUES):
        worth = {key: sum(value[seat.agent] for seat in own) for key, own in entries.items()}
        least = _NOTABLE_SHARE * sum(worth.values())
        largest = sorted(entries, key=worth.__getitem__, reverse=True)[: len(HUES) - 1]
        kept = [key for key in entries if key in largest and worth[key] > least]
    rest: dict[str, list[Seat]] = defaultdict(list)
    for key, own in entries.items():
        if key not in kept:
            rest[nouns.get(own[0].kind, own[0].kind)] += own
    other = "other " if kept else ""
    return (
        [_named(key[0], entries[key]) for key in kept],
        [_named(f"{other}{kind}s", own) for kind, own in rest.items()],
    )


def _named(name: str, seats: list[Seat]) -> tuple[str, list[Seat]]:
    return f"{name} (×{len(seats):,})" if len(seats) > 1 else seats[0].agent, seats
