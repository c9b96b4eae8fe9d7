"""Independent jobs, side by side as Ray tasks or one after another here."""

from collections.abc import Callable, Generator, Hashable, Iterator, Sequence
from time import monotonic
from typing import Any, TypeVar

from bandmarket.common.errors import RunError, warn
from bandmarket.common.spread import LostError
from bandmarket.common.version import VERSION
from bandmarket.runtime.backlog import Backlog
from bandmarket.runtime.cluster import is_own_ray
from bandmarket.runtime.hosting import Hosting

_Job = TypeVar("_Job")
_Answer = TypeVar("_Answer")
_PATIENCE_S = 3.0
_RECOUNT_S = 2.0
_WAITING_CASES = 64


def run_jobs(
    work: Callable[[None, _Job], _Answer],
    jobs: Sequence[_Job],
    hosting: Hosting,
    kind_of: Callable[[_Job], Hashable] | None = None,
) -> Generator[tuple[int, _Answer | RunError], None, None]:
    """Each job's number and answer as it finishes; an error if its process kept dying.

    Jobs of one kind are best done in one process, which keeps the work that they share.
    """
    backlog = Backlog(kind_of(job) if kind_of else None for job in jobs)
    if hosting.runtime == "local":
        number = None
        while backlog:
            number = backlog.take(after=number)
            yield number, work(None, jobs[number])
        return
    with hosting.ready():
        is_pinned = kind_of is not None and is_own_ray()
        yield from _as_tasks(work, jobs, backlog, hosting.actors, is_pinned)


def _as_tasks(
    work: Any, jobs: Sequence[Any], backlog: Backlog, at_once: int | None, is_pinned: bool
) -> Iterator[Any]:
    """If `is_pinned`, no job waits in Ray's queue, and each goes to the worker that came free."""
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
    worker_of: dict[int, int] = {}
    counted, last = monotonic(), None
    try:
        while True:
            if monotonic() - counted > _RECOUNT_S:
                cpus, counted = int(sum(node.cpus for node in usable_nodes())), monotonic()
            # An autoscaler adds nodes for the cases that wait. They are not all sent at once,
            # because each holds its scenario in the object store.
            most = at_once or (max(cpus, 1) if is_pinned else 2 * cpus + _WAITING_CASES)
            while backlog and len(running) < most:
                number, task = backlog.take(after=last), run_pieces
                if is_pinned:
                    worker_of[number] = len(running) if last is None else worker_of.pop(last)
                    task = run_pieces.options(runtime_env=_only_on(worker_of[number]))
                running[task.remote(_in_release, (VERSION, work), [jobs[number]])] = number
                last = None
            if not running:
                return
            for finished in ray.wait(list(running), timeout=_RECOUNT_S)[0]:
                number = last = running.pop(finished)
                try:
                    yield number, fetch(finished)[0]
                except LostError:
                    yield number, RunError("its process died each time that it was tried")
    finally:
        for task in running:
            ray.cancel(task, force=True)


def _only_on(worker: int) -> dict[str, Any]:
    """Ray gives a task only to a worker that was started with the same runtime environment."""
    return {"env_vars": {"BANDMARKET_WORKER": str(worker)}}


def _in_release(shared: tuple[str, Any], job: Any) -> Any:
    """A node that joined after the start has not been checked."""
    release, work = shared
    if release != VERSION:
        raise RunError(f"a node has bandmarket {VERSION}, and not {release}; install one on all")
    return work(None, job)
