"""The source papers' tables and figures, run again."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from importlib import import_module
from os import PathLike
from typing import Any

from bandmarket.common.validation import require_known

PAPERS = ("island-auction", "merchant-leasing", "station-auction", "fair-share", "merit-award")


def replicate(
    papers: Sequence[str] = PAPERS,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    from bandmarket.lab.records import experiment_folder, keep

    require_known(papers, PAPERS, "paper")
    with experiment_folder(out, "replication", overwrite) as folder:
        done: list[dict[str, Any]] = []
        for paper in papers:
            if progress:
                progress(len(done), len(papers))
            module = import_module(f"{__name__}.{paper.replace('-', '_')}")
            done.append({"paper": paper, **asdict(module.replicate())})
        return keep(folder, "replication", {"papers": done})
