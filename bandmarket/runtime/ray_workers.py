"""What runs in Ray's worker processes: the hosts, the broker, and tasks."""

from collections.abc import Callable, Collection, Sequence
from time import monotonic
from typing import TYPE_CHECKING, Any

import ray
import ray.cloudpickle
from ray.exceptions import GetTimeoutError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from bandmarket.common.errors import BandmarketError
from bandmarket.common.memory import collect_seldom, peak_resident_bytes
from bandmarket.common.spread import LostError
from bandmarket.common.user_code import Activity, UserCode
from bandmarket.runtime.local_ray import restore_home

if TYPE_CHECKING:
    from bandmarket.markets.plan import Plan, Recipe
    from bandmarket.protocols.rows import Tables
    from bandmarket.results.batch import Batch, Checkpoint
    from bandmarket.runtime.hosted_agent import HostedAgent

_GRACE_S = 10.0
# Actors reserve no CPU: they mostly wait for each other, and one that found none free would hang.
_ACTOR: dict[str, Any] = {"num_cpus": 0, "enable_task_events": False}


class StuckError(Exception):
    """A host ignored its strategies' deadlines. The arguments are the host and the round."""


def fetch(references: Any, timeout: float | None = None) -> Any:
    """`ray.get`, with our errors as they were raised, and every kind of loss as one."""
    try:
        return ray.get(references, timeout=timeout)
    except GetTimeoutError:
        raise
    except RayTaskError as error:
        if isinstance(error.cause, BandmarketError | LostError | StuckError):
            raise error.cause from None
        if isinstance(error.cause, RayError):
            raise LostError(str(error.cause)) from None
        raise
    except RayError as error:
        raise LostError(str(error)) from None


def _unpacked(shipped: "Plan | Recipe") -> "Plan":
    from bandmarket.markets.plan import Recipe

    if isinstance(shipped, Recipe):
        return shipped.plan(is_heard=False)
    shipped.code.output.is_heard = False
    return shipped


class _Worker:
    def __init__(self) -> None:
        restore_home()
        collect_seldom()
        self._code = UserCode()

    def activity(self) -> Activity:
        return self._code.activity()

    def node(self) -> str:
        return ray.get_runtime_context().get_node_id()

    def peak_bytes(self) -> int:
        return peak_resident_bytes()


@ray.remote(**_ACTOR)
class HostActor(_Worker):
    def open(
        self,
        shipped: "Plan | Recipe",
        seats: list[int],
        states: list[bytes],
        stuck: Collection[tuple[int, int]],
    ) -> None:
        """`stuck` holds each (seat, round) that is known to hang past any interruption."""
        from bandmarket.runtime.host import Host

        def orders(hosted: "HostedAgent", round_number: int) -> "Tables":
            if (hosted.number, round_number) in stuck:
                raise hosted.failure(f"in round {round_number}", "its actor hung, and was replaced")
            return hosted.orders(round_number)

        plan = _unpacked(shipped)
        self._code = plan.code
        self._host = Host(plan, seats, states)
        self._host.load_kernels()
        if stuck:
            self._host.orders = orders

    def answer(self, frame: bytes) -> bytes:
        return self._host.answer(frame)


@ray.remote(**_ACTOR)
class BrokerActor(_Worker):
    def open(
        self,
        shipped: "Plan | Recipe",
        placement: list[list[int]],
        hosts: list[Any],
        start: "Checkpoint",
    ) -> None:
        from bandmarket.runtime.session import Session

        plan, cpus = _unpacked(shipped), int(ray.cluster_resources().get("CPU", 1))
        self._code, self._hosts = plan.code, hosts
        for module in plan.code.modules:  # for the functions that a user's market hands out
            ray.cloudpickle.register_pickle_by_value(module)
        self._answers = [host.answer for host in hosts]
        self._session = Session(plan, placement, self._transport, start, RaySpread(cpus), cpus)
        self._session.load_kernels()
        self._plug_ins = [len(plan.plug_in_seats(seats)) for seats in placement]
        # One deadline each to decide and to be saved.
        self._allowed_s = 2 * max(self._plug_ins) * plan.scenario.faults.deadline_s
        self._slowest_s: float | None = None
        self._nodes = fetch([host.node.remote() for host in hosts])

    def advance(self) -> tuple["Batch", list[Activity]]:
        batch = self._session.advance()
        if not self._code.sources:
            return batch, []
        return batch, [*fetch([host.activity.remote() for host in self._hosts]), self.activity()]

    def _transport(self, frames: list[bytes]) -> list[bytes]:
        started = monotonic()
        pending = [call.remote(frame) for call, frame in zip(self._answers, frames, strict=True)]
        usual_s = 6 * _GRACE_S if self._slowest_s is None else _GRACE_S + 10 * self._slowest_s
        while True:
            try:
                answers = fetch(pending, self._allowed_s + usual_s if self._allowed_s else None)
            except GetTimeoutError:
                self._judge_silence(pending)
            else:
                self._slowest_s = max(self._slowest_s or 0, monotonic() - started)
                return answers

    def _judge_silence(self, pending: list[Any]) -> None:
        """Blame a user's strategy only if its node still answers. Other hosts are just slow."""
        for host, answer in enumerate(pending):
            if self._plug_ins[host] and not ray.wait([answer], timeout=0)[0]:
                there = NodeAffinitySchedulingStrategy(self._nodes[host], soft=False)
                try:
                    fetch(_echo.options(scheduling_strategy=there).remote(), 3 * _GRACE_S)
                except GetTimeoutError:
                    raise LostError("a node stopped answering") from None
                if not ray.wait([answer], timeout=0)[0]:
                    raise StuckError(host, self._session.round)


@ray.remote(num_cpus=0, max_retries=0)
def _echo() -> None:
    """Nothing, on a given node."""


@ray.remote(num_cpus=1)
def run_pieces(work: Callable[[Any, Any], Any], shared: Any, pieces: Sequence[Any]) -> list[Any]:
    restore_home()
    return [work(shared, piece) for piece in pieces]


class RaySpread:
    """Pieces of work as Ray tasks, which read what they share from the object store."""

    def __init__(self, cpus: int) -> None:
        self._cpus = cpus

    def __call__(self, work: Callable[[Any, Any], Any], shared: Any, pieces: Sequence[Any]) -> Any:
        if self._cpus < 2 or len(pieces) < 2:
            return [work(shared, piece) for piece in pieces]
        tasks = min(len(pieces), 4 * self._cpus)  # enough to even out, few enough to be cheap
        stored = ray.put(shared)
        parts = fetch([run_pieces.remote(work, stored, pieces[n::tasks]) for n in range(tasks)])
        return [parts[n % tasks][n // tasks] for n in range(len(pieces))]
