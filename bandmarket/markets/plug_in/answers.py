"""Checks of what a user's market answers, other than its tables. Each raises FormError."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bandmarket.common.solver import Certificate
from bandmarket.markets.base import Totals
from bandmarket.markets.plug_in.tables import FormError, tidy_rows
from bandmarket.protocols.rows import Column


def instance_of(kind: type) -> Callable[[Any], Any]:
    def check(answer: Any) -> Any:
        if not isinstance(answer, kind):
            raise FormError(f"the answer must be of the class {kind.__name__}, not {answer!r:.60}")
        return answer

    return check


def certificate(answer: Any) -> Certificate:
    columns = [Column("objective", float), Column("bound", float)]
    rows = tidy_rows(vars(instance_of(Certificate)(answer)), columns, {})
    return Certificate(float(rows["objective"][0]), float(rows["bound"][0]))


def texts(answer: Any) -> list[str]:
    if not isinstance(answer, list | tuple | None):
        raise FormError(f"the answer must be a list of sentences, not {answer!r:.60}")
    return [str(text) for text in answer or ()]


def totals(answer: Any) -> Totals:
    def addable(name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return totals(dict(value))
        if (
            not isinstance(value, int | float | np.generic | np.ndarray)
            or np.asarray(value).dtype.kind not in "biuf"
        ):
            raise FormError(f"the total {name!r} must be a number or an array, not {value!r:.60}")
        # Wide, since True + True is True in numpy, and an int16 would wrap round.
        numbers = np.asarray(value)
        return numbers.astype(float if numbers.dtype.kind == "f" else np.int64)[()]

    return {name: addable(name, value) for name, value in instance_of(dict)(answer).items()}


def figures(answer: Any) -> dict[str, Any]:
    def plain(name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(key): plain(name, part) for key, part in value.items()}
        if value is not None and not isinstance(value, int | float | np.number | np.bool_):
            raise FormError(f"the figure {name!r} must be a number, not {value!r:.60}")
        return value if value is not None and np.isfinite(float(value)) else None

    own = {str(name): plain(name, value) for name, value in instance_of(dict)(answer).items()}
    if taken := own.keys() & {"welfare", "revenue"}:
        raise FormError(
            f"the figure {min(taken)!r} is worked out from the tables; use another name"
        )
    return own
