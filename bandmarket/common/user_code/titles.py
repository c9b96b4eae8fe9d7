"""What to call a user's object, and the lines that it was written in."""

import ast
import inspect
import linecache
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType
from typing import Any

_LONGEST_TITLE = 60
Lines = dict[tuple[str, int], str]
"""By file and line number, where that is and what it says."""


def title_of(given: Any) -> str:
    """Its name, with the simple values that may tell it from others of its kind."""
    title = " ".join(_title(given, {}).split())
    return title if len(title) <= _LONGEST_TITLE else f"{title[: _LONGEST_TITLE - 3]}..."


def _title(given: Any, values: Mapping[str, Any]) -> str:
    if isinstance(given, partial):
        return _title(given.func, {**given.keywords, **values})
    if inspect.ismethod(given):
        return f"{_title(given.__self__, values)}.{given.__name__}"
    name = str(getattr(given, "__name__", type(given).__name__))
    if isinstance(given, FunctionType):
        name = _lambda_text(given.__code__) if name == "<lambda>" else name
        with suppress(ValueError):  # a variable that has no value yet
            cells = zip(given.__code__.co_freevars, given.__closure__ or (), strict=True)
            values = {**{key: cell.cell_contents for key, cell in cells}, **values}
        if given.__name__ == "<lambda>":  # as in `lambda seen, share=share: ...`
            defaults = inspect.signature(given).parameters.items()
            values = {**{key: own.default for key, own in defaults}, **values}
    elif not hasattr(given, "__name__"):
        values = {**getattr(given, "__dict__", {}), **values}
    shown = [
        f"{key}={value:g}" if isinstance(value, float) else f"{key}={value}"
        for key, value in values.items()
        if not key.startswith("_") and (isinstance(value, str) or hasattr(type(value), "__round__"))
        if getattr(value, "ndim", 0) == 0
    ]
    gap = " " if name.startswith("lambda") else ""
    return f"{name}{gap}({', '.join(shown)})" if shown else name


def _lambda_text(code: CodeType) -> str:
    try:
        tree = ast.parse("".join(linecache.getlines(code.co_filename)))
    except (SyntaxError, ValueError):
        return "lambda"
    spans = set(code.co_positions())
    bodies = [
        body
        for body in (node.body for node in ast.walk(tree) if isinstance(node, ast.Lambda))
        if (body.lineno, body.end_lineno, body.col_offset, body.end_col_offset) in spans
    ]
    return f"lambda: {ast.unparse(bodies[0])}" if bodies else "lambda"


def lines_of(codes: Iterable[CodeType]) -> Lines:
    """A cell is no file, so a worker could not look its lines up."""
    return {
        (code.co_filename, number): f"{_place(code.co_filename)}, line {number}: "
        + linecache.getline(code.co_filename, number).strip()
        for code in codes
        for number in {code.co_firstlineno, *(line for _, _, line in code.co_lines() if line)}
    }


def _place(file: str) -> str:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    name_cell = getattr(getattr(shell, "compile", None), "format_code_name", None)
    cell = name_cell(file) if name_cell else None
    return " ".join(cell) if cell else file
