"""Agents and broker as Ray actors. The driver starts them, watches them, and replaces them."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import ray

from bandmarket.common.errors import RunError, StrategyError
from bandmarket.common.spread import LostError
from bandmarket.markets.plan import Plan
from bandmarket.results.batch import Batch, Checkpoint
from bandmarket.runtime.base import place_seats
from bandmarket.runtime.placement import places_in_turn, require_memory
from bandmarket.runtime.ray_workers import BrokerActor, HostActor, StuckError, fetch

_FEWEST_ACTORS_ALLOWED = 8
_MOST_LOSSES_IN_A_ROW = 8
_LAST_WORDS_S = 2.0


class RayRuntime:
    def __init__(self, plan: Plan, start: Checkpoint, actors: int | None = None) -> None:
        cpus = int(ray.cluster_resources().get("CPU", 0))
        self._plan, self._checkpoint = plan, start
        self._placement = place_seats(plan, actors or max(_FEWEST_ACTORS_ALLOWED, 2 * cpus))
        self.actors, self.recoveries = len(self._placement), 0
        require_memory(self.actors)
        self._handles: list[Any] = []
        self._losses_in_a_row = 0
        self._stuck: set[tuple[int, int]] = set()

    def start(self) -> None:
        while True:
            try:
                return self._start_actors()
            except LostError as error:
                self._after_loss(error)

    def stop(self) -> None:
        while self._handles:
            ray.kill(self._handles.pop())

    def peak_bytes(self) -> int:
        try:
            return sum(fetch([actor.peak_bytes.remote() for actor in self._handles]))
        except LostError:  # the run itself is done
            return 0

    def batches(self) -> Iterator[Batch]:
        while self._checkpoint.rounds < self._plan.scenario.rounds:
            try:
                yield from self._follow_broker()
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
            except RunError:
                self._hear_last_words()
                raise
            for activity in activities:
                self._plan.code.absorb(activity)
            self._checkpoint, self._losses_in_a_row = batch.end, 0
            # The next rounds are played while the caller stores these.
            more = batch.end.rounds < self._plan.scenario.rounds
            pending = broker.advance.remote() if more else None
            yield batch

    def _hear_last_words(self) -> None:
        """What was printed just before a failure is what the user most needs to see."""
        asked = [actor.activity.remote() for actor in self._handles]
        for answer in ray.wait(asked, num_returns=len(asked), timeout=_LAST_WORDS_S)[0]:
            with suppress(LostError):
                self._plan.code.output.relay(fetch(answer).printed)

    def _start_actors(self) -> None:
        """All actors start afresh together, so no call from before a loss can reach one."""
        plan, placement = ray.put(self._plan.for_shipping()), self._placement
        places = places_in_turn()
        for actor in [BrokerActor, *[HostActor] * len(placement)]:
            self._handles.append(actor.options(scheduling_strategy=next(places)).remote())  # type: ignore[attr-defined]
        broker, *hosts = self._handles
        states = self._checkpoint.seat_states(placement)
        opening = [broker.open.remote(plan, placement, hosts, self._checkpoint)]
        for host, seats, own in zip(hosts, placement, states, strict=True):
            opening.append(host.open.remote(plan, seats, own, self._stuck))
        fetch(opening)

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
