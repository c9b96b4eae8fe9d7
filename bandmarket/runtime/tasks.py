"""Independent jobs, side by side as Ray tasks or one after another here."""

from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import islice
from time import monotonic
from typing import Any, TypeVar

from bandmarket.common.errors import RunError, warn
from bandmarket.common.spread import LostError
from bandmarket.common.version import VERSION
from bandmarket.runtime.hosting import Hosting

_Job = TypeVar("_Job")
_Answer = TypeVar("_Answer")
_PATIENCE_S = 3.0
_RECOUNT_S = 2.0
_WAITING_CASES = 64


def run_jobs(
    work: Callable[[None, _Job], _Answer], jobs: Iterable[_Job], hosting: Hosting
) -> Generator[tuple[int, _Answer | RunError], None, None]:
    """Each job's number and answer as it finishes; an error if its process kept dying."""
    if hosting.runtime == "local":
        yield from enumerate(work(None, job) for job in jobs)
        return
    with hosting.ready():
        yield from _as_tasks(work, enumerate(jobs), hosting.actors)


def _as_tasks(work: Any, jobs: Iterator[tuple[int, Any]], at_once: int | None) -> Iterator[Any]:
    import ray

    from bandmarket.runtime.nodes import cpu_comes_free, usable_nodes
    from bandmarket.runtime.placement import usable_cpus
    from bandmarket.runtime.ray_workers import fetch, run_pieces

    cpus = usable_cpus()
    if not cpu_comes_free(_PATIENCE_S):
        warn(
            f"Ray has no free CPU, of {cpus} in all, so the cases wait until other work releases "
            "one; to start now, use --runtime local"
        )
    running: dict[Any, int] = {}
    counted = monotonic()
    try:
        while True:
            if monotonic() - counted > _RECOUNT_S:
                cpus, counted = int(sum(node.cpus for node in usable_nodes())), monotonic()
            # An autoscaler adds nodes for the cases that wait. They are not all sent at once,
            # because each holds its scenario in the object store.
            room = (at_once or 2 * cpus + _WAITING_CASES) - len(running)
            for number, job in islice(jobs, max(room, 0)):
                running[run_pieces.remote(_in_release, (VERSION, work), [job])] = number
            if not running:
                return
            for finished in ray.wait(list(running), timeout=_RECOUNT_S)[0]:
                number = running.pop(finished)
                try:
                    yield number, fetch(finished)[0]
                except LostError:
                    yield number, RunError("its process died each time that it was tried")
    finally:
        for task in running:
            ray.cancel(task, force=True)


def _in_release(shared: tuple[str, Any], job: Any) -> Any:
    """A node that joined after the start has not been checked."""
    release, work = shared
    if release != VERSION:
        raise RunError(f"a node has bandmarket {VERSION}, and not {release}; install one on all")
    return work(None, job)
