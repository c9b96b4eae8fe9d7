"""With zones, the broker proper keeps only the clock, the ledger, the digest and the commit."""

from collections import Counter, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self

from bandmarket.broker.consolidation import Consolidation
from bandmarket.common.errors import RunError
from bandmarket.common.subsets import joined
from bandmarket.protocols.codec import decode_columns, encode_columns
from bandmarket.protocols.common import COMMON_LAYOUTS
from bandmarket.protocols.ordering import Ordering
from bandmarket.protocols.rows import Vocabulary
from bandmarket.results.batch import PHASES, Batch, Checkpoint, Collector, packed_state
from bandmarket.runtime.pace import Pace
from bandmarket.runtime.zones.report import Report
from bandmarket.runtime.zones.wiring import Wiring

if TYPE_CHECKING:
    from bandmarket.markets.plan import Plan


class Crew(Protocol):
    """The hosts and the zones. They may still be at work on what they have been asked."""

    steps_at_once: int
    cpus: int

    def step(self, then: int | None) -> Any:
        """Hosts answer the last calls, and zones make those for `then`. Returns a ticket."""

    def reports(self, ticket: Any, round_number: int) -> list[Report]: ...

    def batches(self) -> Sequence[Any]:
        """Each zone's batch, or what will become it."""


@dataclass(frozen=True)
class Charter:
    """All that it knows of the run. It has no map."""

    vocabularies: Mapping[str, Vocabulary]
    orderings: Mapping[str, Ordering]
    agents: int
    rounds: int
    commit_s: float
    wiring: Wiring

    @classmethod
    def of(cls, plan: "Plan", wiring: Wiring) -> Self:
        scenario, agents = plan.scenario, len(plan.world.agents)
        return cls(
            plan.vocabularies, plan.orderings, agents, scenario.rounds, scenario.faults.commit_s,
            wiring,
        )  # fmt: skip


class _Step(NamedTuple):
    ticket: Any
    batches: Sequence[Any] | None
    """None for a round. Otherwise the step is a checkpoint."""


class Coordinator:
    """The zones must have made their calls for the first round."""

    def __init__(self, charter: Charter, crew: Crew, start: Checkpoint) -> None:
        self._charter, self._crew = charter, crew
        self._books = Consolidation(
            charter.vocabularies, charter.orderings, charter.agents, start.digest
        )
        self._collector = Collector({layout.name: layout for layout in COMMON_LAYOUTS})
        self._pace = Pace(charter.commit_s, charter.rounds)
        self._steps: deque[_Step] = deque()
        self.round = self._rounds_asked = self._batch_began = start.rounds
        self._is_checkpoint_next = False
        self._zone_bytes_a_round = 0

    def advance(self) -> Batch:
        """Play rounds until the next commit is due."""
        first, started, costs = self.round, perf_counter(), Counter[str]()
        while True:
            while len(self._steps) < self._crew.steps_at_once and self._has_more():
                self._steps.append(self._ask())
            step = self._steps.popleft()
            reports = self._crew.reports(step.ticket, self.round)
            self._account(reports, costs)
            if step.batches is not None:
                break
            self._zone_bytes_a_round = max(sum(report.bytes_by_host) for report in reports)
            self.round, played = self.round + 1, perf_counter()
        for number, *zones in zip(
            range(first, self.round), *(r.rounds for r in reports), strict=True
        ):
            self._collector.add(number, self._books.close_round(zones))
        end = Checkpoint(self.round, self._books.digest, state=self._state(reports))
        self._pace.checkpoint_s = perf_counter() - played
        waited_s = perf_counter() - started - sum(costs[phase] for phase in PHASES)
        spent = {**costs, "transport": max(waited_s, 0.0)}
        return Batch(range(first, self.round), self._collector.drain(), end, spent, step.batches)

    def _has_more(self) -> bool:
        return self._is_checkpoint_next or self._rounds_asked < self._charter.rounds

    def _ask(self) -> _Step:
        if self._is_checkpoint_next:
            self._is_checkpoint_next, self._batch_began = False, self._rounds_asked
            return _Step(self._crew.step(self._rounds_asked), self._crew.batches())
        if self._rounds_asked == self._batch_began:
            self._pace.begin_batch()
        self._rounds_asked += 1
        held = (self._rounds_asked - self._batch_began) * self._zone_bytes_a_round
        self._is_checkpoint_next = self._pace.is_due(self._rounds_asked, held)
        return _Step(
            self._crew.step(None if self._is_checkpoint_next else self._rounds_asked), None
        )

    def _account(self, reports: list[Report], costs: Any) -> None:
        for report in reports:
            costs.update({phase: s / self._crew.cpus for phase, s in report.seconds.items()})
            costs.update(messages=report.messages, bytes=sum(report.bytes_by_host))

    def _state(self, reports: list[Report]) -> bytes:
        """As one broker would save it, so that a run can go on with any number of zones."""
        wiring, charter = self._charter.wiring, self._charter
        boards = {}
        for table in (t for words in charter.vocabularies.values() for t in words.boards):
            posted = [r.boards[table.name] for r in reports if table.name in r.boards]
            if parts := [decode_columns(table, columns) for columns in posted]:
                boards[table.name] = encode_columns(
                    table, charter.orderings[table.name].merged(parts)
                )
        houses = joined([report.houses for report in reports], _the_same)
        exchange = {"digest": self._books.digest, "houses": [houses[n] for n in sorted(houses)]}
        # A host sends its seats' states to the first of its zones.
        seats = [sent[0] for sent in wiring.to_hosts([report.seats for report in reports])]
        return packed_state({"exchange": exchange, "boards": boards}, wiring.placement, seats)


def _the_same(states: Sequence[Any]) -> Any:
    if any(state != states[0] for state in states[1:]):
        raise RunError(
            "the ClearingHouse of a market with zones must remember the same in each; keep what "
            "differs by island in the agents, or leave `zones` out"
        )
    return states[0]
