"""Independent jobs, side by side as Ray tasks or one after another here."""

from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

from bandmarket.common.errors import RunError, warn
from bandmarket.common.spread import LostError
from bandmarket.runtime.driver import Hosting

_Job = TypeVar("_Job")
_Answer = TypeVar("_Answer")
_PATIENCE_S = 3.0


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

    from bandmarket.runtime.nodes import cpu_comes_free
    from bandmarket.runtime.placement import working_nodes
    from bandmarket.runtime.ray_workers import fetch, run_pieces

    cpus = int(sum(node.cpus for node in working_nodes()))
    if not cpu_comes_free(_PATIENCE_S):
        warn(
            f"Ray has no free CPU, of {cpus} in all, so the cases wait until other work releases "
            "one; to start now, use --runtime local"
        )
    # Two a CPU keeps every worker fed, without holding every case in the object store.
    at_once = at_once or 2 * cpus
    running: dict[Any, int] = {}
    try:
        while True:
            for number, job in islice(jobs, at_once - len(running)):
                running[run_pieces.remote(work, None, [job])] = number
            if not running:
                return
            (finished,), _ = ray.wait(list(running))
            number = running.pop(finished)
            try:
                yield number, fetch(finished)[0]
            except LostError:
                yield number, RunError("its process died each time that it was tried")
    finally:
        for task in running:
            ray.cancel(task, force=True)
