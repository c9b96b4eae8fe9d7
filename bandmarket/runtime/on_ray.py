"""Agents and broker as Ray actors. The driver starts them, watches them, and replaces them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from operator import sub
from typing import Any

import ray

from bandmarket.common.errors import RunError, StrategyError, warn
from bandmarket.common.spread import LostError
from bandmarket.markets.plan import Plan
from bandmarket.results.batch import Batch, Checkpoint
from bandmarket.runtime.host_plan import HostPlan
from bandmarket.runtime.nodes import Node
from bandmarket.runtime.placement import places_in_turn, require_memory, usable_cpus
from bandmarket.runtime.ray_workers import BrokerActor, HostActor, StuckError, Watch, fetch, packed

_MOST_LOSSES_IN_A_ROW = 8
_LAST_WORDS_S = 2.0
_Maker = Callable[[Plan], Any]


class RayRuntime:
    """With one broker."""

    zones = 1

    def __init__(self, plan: Plan, start: Checkpoint, placement: list[list[int]]) -> None:
        self._plan, self._checkpoint, self._placement = plan, start, placement
        self.actors, self.recoveries = len(placement), 0
        require_memory(self.actors + self.zones - 1)
        self._handles: list[Any] = []
        self._cpu_when_ready: list[float] = []
        self._losses_in_a_row = 0
        self._stuck: set[tuple[int, int]] = set()

    def start(self) -> None:
        while True:
            try:
                self._start_actors()
                self._cpu_when_ready = fetch([own.cpu_seconds.remote() for own in self._handles])
                return
            except LostError as error:
                self._after_loss(error)

    def stop(self) -> None:
        while self._handles:
            ray.kill(self._handles.pop())

    def peak_bytes(self) -> list[int]:
        return self._ask_all("peak_bytes")

    def cpu_seconds(self) -> list[float]:
        return list(map(sub, self._ask_all("cpu_seconds"), self._cpu_when_ready))

    def _ask_all(self, method: str) -> list[Any]:
        try:
            return fetch([getattr(actor, method).remote() for actor in self._handles])
        except LostError:  # the run itself is done
            return []

    def batches(self) -> Iterator[Batch]:
        while not self._plan.is_over(self._checkpoint.rounds, self._checkpoint.is_closed):
            try:
                yield from self._follow_broker()
                warn(*(text for own in self._ask_all("warnings") for text in own))
                return
            except LostError as error:
                self._after_loss(error)
            except StuckError as error:
                self._after_hang(*error.args)
            self.start()

    def _follow_broker(self) -> Iterator[Batch]:
        broker = self._handles[0]
        pending = broker.advance.remote()
        while pending is not None:
            try:
                batch, activities = fetch(pending)
                # The next rounds are played while the caller stores these.
                more = not self._plan.is_over(batch.end.rounds, batch.end.is_closed)
                pending = broker.advance.remote() if more else None
                batch = self._completed(batch)
            except RunError:
                self._hear_last_words()
                raise
            for activity in activities:
                self._plan.code.absorb(activity)
            self._checkpoint, self._losses_in_a_row = batch.end, 0
            yield batch

    def _completed(self, batch: Batch) -> Batch:
        return batch

    def _hear_last_words(self) -> None:
        """What was printed just before a failure is what the user most needs to see."""
        asked = [actor.activity.remote() for actor in self._handles]
        for answer in ray.wait(asked, num_returns=len(asked), timeout=_LAST_WORDS_S)[0]:
            with suppress(LostError):
                self._plan.code.output.relay(fetch(answer).printed)

    def _start_actors(self) -> None:
        """All actors start afresh together, so no call from before a loss can reach one."""
        places, placement = places_in_turn(), self._placement
        broker = self._create(BrokerActor, next(places))
        nodes = [next(places) for _ in placement]
        hosts = [self._create(HostActor, node) for node in nodes]
        shipped, watch = self._shipped(lambda plan: plan), self._watch(nodes)
        opening = broker.open.remote(
            shipped, placement, hosts, watch, self._checkpoint, usable_cpus()
        )
        makers = [partial(HostPlan.of, numbers=seats) for seats in placement]
        fetch([opening, *self._open_hosts(list(map(self._opener, hosts)), makers)])

    def _create(self, actor: Any, node: Node) -> Any:
        self._handles.append(actor.options(scheduling_strategy=node.affinity).remote())
        return self._handles[-1]

    def _watch(self, nodes: list[Node]) -> Watch:
        plug_ins = [len(self._plan.plug_in_seats(seats)) for seats in self._placement[: len(nodes)]]
        return Watch(plug_ins, self._plan.scenario.faults.deadline_s, [node.id for node in nodes])

    def _open_hosts(self, openers: list[Any], makers: Sequence[_Maker]) -> Iterator[Any]:
        states = self._checkpoint.seat_states(self._placement)
        for opener, make, own in zip(openers, makers, states, strict=True):
            yield opener(self._shipped(make), own)

    def _opener(self, host: Any) -> Callable[..., Any]:
        return partial(host.open.remote, stuck=self._stuck)

    def _shipped(self, make: _Maker) -> bytes:
        """An actor's part of the plan, or else a recipe for the plan and the way to its part."""
        shipped = self._plan.for_shipping()
        return packed((make(shipped), None) if isinstance(shipped, Plan) else (shipped, make))

    def _after_loss(self, error: LostError) -> None:
        self.stop()
        self.recoveries += 1
        self._losses_in_a_row += 1
        if self._losses_in_a_row >= _MOST_LOSSES_IN_A_ROW:
            raise RunError(
                f"actors died {self._losses_in_a_row} times in a row after round "
                f"{self._checkpoint.rounds}. If memory ran out, use fewer --actors or more nodes; "
                f"a strategy that ends its process does this too. Ray said: {error}"
            )

    def _after_hang(self, host: int, round_number: int) -> None:
        suspects = self._plan.plug_in_seats(self._placement[host])
        known = self._stuck.issuperset((seat, round_number) for seat in suspects)
        if self._plan.scenario.faults.policy == "stop":
            names = " or ".join(dict.fromkeys(self._plan.seats[seat][1].agent for seat in suspects))
            raise StrategyError(
                f"the strategy of {names} hung in round {round_number}, past faults.deadline_s, "
                "and could not be interrupted"
            )
        self._stuck.update((seat, round_number) for seat in suspects)
        self._losses_in_a_row *= known
        self._after_loss(LostError("an actor stopped answering"))
