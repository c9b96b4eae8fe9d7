"""What runs in Ray's worker processes: the hosts, the broker, and tasks."""

import logging
import pickle
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from importlib import import_module
from time import monotonic, process_time
from typing import TYPE_CHECKING, Any

import ray
import ray.cloudpickle
from ray.exceptions import GetTimeoutError, RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from bandmarket.common.errors import BandmarketError
from bandmarket.common.memory import collect_seldom, peak_resident_bytes
from bandmarket.common.spread import LostError
from bandmarket.runtime.local_ray import restore_home
from bandmarket.runtime.nodes import cpu_comes_free

if TYPE_CHECKING:
    from bandmarket.common.user_code import Activity, UserCode
    from bandmarket.protocols.rows import Tables
    from bandmarket.results.batch import Batch, Checkpoint
    from bandmarket.runtime.hosted_agent import HostedAgent

_GRACE_S = 10.0
_PATIENCE_S = 3.0
_MOST_WARNINGS = 100
# Actors reserve no CPU: they mostly wait for each other, and one that found none free would hang.
ACTOR: dict[str, Any] = {"num_cpus": 0, "enable_task_events": False}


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


def packed(plan: Any) -> bytes:
    """Ray would make every array read-only, and kernels would be compiled once more for those."""
    return ray.cloudpickle.dumps(plan, protocol=5)


def unpacked(shipped: bytes) -> Any:
    """With a user's market, an actor is sent a recipe, and takes its part from the whole plan."""
    own, make = pickle.loads(shipped)
    if make:
        return make(own.plan(is_heard=False))
    own.code.output.is_heard = False
    return own


class _KeptWarnings(logging.Handler):
    """Nobody sees what a worker prints, so the driver asks for these."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.texts: dict[str, None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if len(self.texts) < _MOST_WARNINGS:
            self.texts[record.getMessage()] = None


class Worker:
    modules: tuple[str, ...] = ()
    """Imported at once, while the driver still works out what to send."""

    def __init__(self) -> None:
        restore_home()
        collect_seldom()
        from bandmarket.common.user_code import UserCode  # quicker once collections are rare

        self._code, self._warnings = UserCode(), _KeptWarnings()
        logging.getLogger("bandmarket").addHandler(self._warnings)
        for name in self.modules:
            import_module(name)

    def warnings(self) -> list[str]:
        return list(self._warnings.texts)

    def activity(self) -> "Activity":
        return self._code.activity()

    def peak_bytes(self) -> int:
        return peak_resident_bytes()

    def cpu_seconds(self) -> float:
        return process_time()


@ray.remote(**ACTOR)
class HostActor(Worker):
    def open(
        self,
        shipped: bytes,
        states: list[bytes],
        stuck: Collection[tuple[int, int]],
    ) -> None:
        """`stuck` holds each (seat, round) that is known to hang past any interruption."""
        from bandmarket.runtime.host import Host

        def orders(hosted: "HostedAgent", round_number: int) -> "Tables":
            if (hosted.number, round_number) in stuck:
                raise hosted.failure(f"in round {round_number}", "its actor hung, and was replaced")
            return hosted.orders(round_number)

        plan = unpacked(shipped)
        self._code = plan.code
        self._host = Host(plan, states)
        self._host.load_kernels()
        if stuck:
            self._host.orders = orders

    def answer(self, *frames: bytes) -> Any:
        return as_returns(self._host.answer(frames))


def as_returns(values: Sequence[Any]) -> Any:
    """Ray unpacks a result only if several were asked for."""
    return values[0] if len(values) == 1 else tuple(values)


def spread_for(code: "UserCode", cpus: int) -> "RaySpread":
    for module in code.modules:  # for the functions that a user's market hands out
        ray.cloudpickle.register_pickle_by_value(module)
    return RaySpread(cpus)


class Watch:
    """Waits for hosts, and notices one whose strategy ignores its deadline."""

    def __init__(self, plug_ins: list[int], deadline_s: float, nodes: list[str]) -> None:
        """The lists say how many seats of each host run a user's code, and where it is."""
        self._plug_ins, self._nodes = plug_ins, nodes
        # One deadline each to decide and to be saved.
        self._allowed_s = 2 * max(plug_ins, default=0) * deadline_s
        self._slowest_s: float | None = None

    def fetch(self, wanted: list[Any], answers: list[Any], round_number: int) -> Any:
        """`wanted` follows from `answers`, which has one of each host."""
        started = monotonic()
        usual_s = 6 * _GRACE_S if self._slowest_s is None else _GRACE_S + 10 * self._slowest_s
        while True:
            try:
                found = fetch(wanted, self._allowed_s + usual_s if self._allowed_s else None)
            except GetTimeoutError:
                self._judge_silence(answers, round_number)
            else:
                self._slowest_s = max(self._slowest_s or 0, monotonic() - started)
                return found

    def _judge_silence(self, answers: list[Any], round_number: int) -> None:
        """Blame a user's strategy only if its node still answers. Other hosts are just slow."""
        for host, answer in enumerate(answers):
            if self._plug_ins[host] and not _is_ready(answer):
                there = NodeAffinitySchedulingStrategy(self._nodes[host], soft=False)
                try:
                    fetch(_echo.options(scheduling_strategy=there).remote(), 3 * _GRACE_S)
                except GetTimeoutError:
                    raise LostError("a node stopped answering") from None
                if not _is_ready(answer):
                    raise StuckError(host, round_number)


def _is_ready(reference: Any) -> bool:
    return bool(ray.wait([reference], timeout=0, fetch_local=False)[0])


@ray.remote(**ACTOR)
class BrokerActor(Worker):
    """The one broker of a run without zones."""

    def open(
        self,
        shipped: bytes,
        placement: list[list[int]],
        hosts: list[Any],
        watch: Watch,
        start: "Checkpoint",
        cpus: int,
    ) -> None:
        from bandmarket.runtime.session import Session

        plan = unpacked(shipped)
        self._code, self._hosts, self._watch = plan.code, hosts, watch
        self._answers = [host.answer for host in hosts]
        spread = spread_for(plan.code, cpus)
        self._session = Session(plan, placement, self._transport, start, spread, cpus)
        self._session.load_kernels()

    def advance(self) -> tuple["Batch", list["Activity"]]:
        batch = self._session.advance()
        if not self._code.is_used:
            return batch, []
        return batch, [*fetch([host.activity.remote() for host in self._hosts]), self.activity()]

    def _transport(self, frames: list[bytes]) -> list[bytes]:
        pending = [call.remote(frame) for call, frame in zip(self._answers, frames, strict=True)]
        return self._watch.fetch(pending, pending, self._session.round)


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

    @cached_property
    def _can_run_tasks(self) -> bool:
        """Other work may hold every CPU of a Ray that the caller started."""
        return self._cpus > 1 and cpu_comes_free(_PATIENCE_S)

    def __call__(self, work: Callable[[Any, Any], Any], shared: Any, pieces: Sequence[Any]) -> Any:
        if len(pieces) < 2 or not self._can_run_tasks:
            return [work(shared, piece) for piece in pieces]
        tasks = min(len(pieces), 4 * self._cpus)  # enough to even out, few enough to be cheap
        stored = ray.put(shared)
        parts = fetch([run_pieces.remote(work, stored, pieces[n::tasks]) for n in range(tasks)])
        return [parts[n % tasks][n // tasks] for n in range(len(pieces))]
