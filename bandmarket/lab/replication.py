"""The source papers' tables and figures, run again."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from os import PathLike
from pkgutil import resolve_name
from typing import Any

from bandmarket.common.frames import as_list
from bandmarket.common.result import Result
from bandmarket.common.validation import require_known
from bandmarket.markets import PAPERS


def replicate(
    papers: str | Sequence[str] | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Run the source papers' tables and figures again; by default, those of all the papers.

    Each of the result's `papers` has `findings`: the paper's value, ours, and whether they agree.
    """
    from bandmarket.lab.records import experiment_folder, keep

    papers = as_list(papers) or list(PAPERS)
    require_known(papers, PAPERS, "paper")
    with experiment_folder(out, "replication", overwrite) as folder:
        done: list[dict[str, Any]] = []
        for paper in papers:
            if progress:
                progress(len(done), len(papers))
            done.append({"paper": paper, **asdict(resolve_name(PAPERS[paper])())})
        return keep(folder, "replication", {"papers": done})
