"""Single problems, solved without agents or Ray."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from bandmarket.common.errors import InputError, suggest
from bandmarket.common.frames import is_table
from bandmarket.common.overrides import apply_overrides, as_overrides, taken_in, with_options
from bandmarket.common.result import Result
from bandmarket.common.signals import interrupts_remembered
from bandmarket.common.validation import require_known, validate
from bandmarket.markets import PROBLEMS
from bandmarket.markets.problem import Problem
from bandmarket.readers.cats import is_cats
from bandmarket.readers.documents import read_document
from bandmarket.readers.inputs import Inputs

# The kind of problem that a file of bare data stands for, and the field that then names it.
_BARE_KINDS = {
    **dict.fromkeys([".col", ".edgelist", ".edges"], "fair_share"),
    **dict.fromkeys([".csv", ".tsv", ".xlsx", ".parquet"], "ahp"),
}
_DOCUMENT_SUFFIXES = (".yaml", ".yml", ".toml", ".json")
_BARE_FIELDS = {"fair_share": "conflicts", "ahp": "pairwise"}
_ERRORS_NAME_LINES = ("package_auction", "award")


@interrupts_remembered()
def solve(
    problem: str | PathLike[str] | Mapping[str, Any],
    method: str | Mapping[str, Any] | Callable[..., Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Result:
    """Solve the problem in a YAML, TOML or JSON file, or in a mapping of the same fields.

    Without `method`, the problem's own `method` field is used, or else the default of its kind.
    An `island_auction` also takes a rule of your own: a function, or `FILE.py:NAME`.
    `overrides` sets fields by dotted key, as `--set` does. A DIMACS graph or an edge list stands
    for a `fair_share` problem, and a table or a data frame for an `ahp` one. So does a CATS file,
    under any name, for a `package_auction`. Their other fields are set that way.
    The result has `kind`, `method`, and the answer's own fields, such as `welfare` and `payments`.
    """
    overrides = as_overrides(overrides)
    if is_table(problem):
        problem = _bare_problem("the table", problem, "ahp", overrides)
    if isinstance(problem, Mapping):
        fields, source, folder = taken_in(problem), "problem", Path()
    else:
        path = Path(problem)
        fields, source, folder = _read_problem(path, overrides), str(path), path.parent
    fields = apply_overrides(fields, with_options(overrides, method=method))

    kind = str(fields.get("kind", ""))
    if kind not in PROBLEMS:
        fault = f"unknown kind {kind!r}" if kind else "the field 'kind' is required"
        raise InputError(f"{source}: {fault}: {suggest(kind, PROBLEMS)}")
    try:
        return _solved(kind, fields, source, folder)
    except InputError as error:
        if kind not in _ERRORS_NAME_LINES or isinstance(problem, Mapping):
            raise
        if is_cats(path):  # its reader has named the file and the line
            raise InputError(str(error).replace(f": {path.resolve()}, line", ", line")) from None
        from bandmarket.readers.item_lines import with_lines

        raise InputError(with_lines(str(error), path, overrides)) from None


def _solved(kind: str, fields: dict[str, Any], source: str, folder: Path) -> Result:
    checked: Problem = validate(resolve_name(PROBLEMS[kind]), fields, source, Inputs(folder))
    chosen = checked.method or checked.methods[0]
    try:
        if isinstance(chosen, str):
            require_known([chosen], checked.methods, f"{kind} method")
        return Result.of("solution", {"kind": kind, "method": str(chosen), **checked.solve(chosen)})
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _read_problem(path: Path, overrides: Mapping[str, Any]) -> dict[str, Any]:
    if overrides.get("kind", "package_auction") == "package_auction" and is_cats(path):
        return {"kind": "package_auction", "bids": {"file": path.name}}
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix not in _BARE_KINDS:
        try:
            return read_document(path)
        except InputError:
            # Under any other name, such as graph.txt, it is bare data if its kind is given.
            if suffix in _DOCUMENT_SUFFIXES or str(overrides.get("kind")) not in _BARE_FIELDS:
                raise
    return _bare_problem(str(path), path.name, _BARE_KINDS.get(suffix), overrides)


def _bare_problem(
    source: str, file: Any, usual_kind: str | None, overrides: Mapping[str, Any]
) -> dict[str, Any]:
    kind = str(overrides.get("kind", usual_kind))
    if kind not in _BARE_FIELDS:
        raise InputError(f"{source} can only be {' or '.join(_BARE_FIELDS)}, not kind {kind!r}")
    if kind == "fair_share" and "channels" not in overrides:
        raise InputError(f"{source} has conflicts but no channels; say how many: --set channels=N")
    return {"kind": kind, _BARE_FIELDS[kind]: {"file": file}}
