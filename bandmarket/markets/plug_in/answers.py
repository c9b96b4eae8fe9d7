"""Checks of what a user's market answers, other than its tables. Each raises FormError."""

from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from functools import cache
from typing import Any

import numpy as np

from bandmarket.common.arrays import Ints
from bandmarket.common.solver import Certificate
from bandmarket.markets.base import Totals
from bandmarket.markets.handover import Forecast, Holding
from bandmarket.markets.plug_in.tables import FormError, tidy_rows
from bandmarket.protocols.rows import Column, Layout

_NOT_PUBLIC = ("part", "own_state", "islands_of", "island_of_label", "agent_maker")


def instance_of(kind: type) -> Callable[[Any], Any]:
    def check(answer: Any) -> Any:
        if not isinstance(answer, kind):
            raise FormError(f"the answer must be of the class {kind.__name__}, not {answer!r:.60}")
        return answer

    return check


def implementation_of(base: type) -> Callable[[Any], Any]:
    def check(answer: Any) -> Any:
        kind: Any = type(instance_of(base)(answer))
        require_spelling(kind, base)
        return answer

    return check


@cache
def require_spelling(kind: type, base: type) -> None:
    """An optional member under a name that is nearly right would be passed over in silence."""
    own = {name for each in kind.__mro__ if each not in base.__mro__ for name in vars(each)}
    left_out = [n for n in dir(base) if n not in own and n[0] != "_" and n not in _NOT_PUBLIC]
    for name in sorted(own - set(dir(base))):
        if not name.startswith("_") and (near := get_close_matches(name, left_out, 1, 0.88)):
            raise FormError(
                f"{kind.__name__} has `{name}`; rename it, to `{near[0]}` if that is meant"
            )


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
    for name in ("utilisation", "gain_over_static"):
        if isinstance(own.get(name), dict) or (
            name == "utilisation" and not 0 <= (own.get(name) or 0) <= 1
        ):
            raise FormError(f"the figure {name!r} must be one share, such as 0.4 for 40%")
    return own


def holdings(answer: Any) -> list[Holding]:
    if not isinstance(answer, list | tuple):
        raise FormError(f"the answer must be a list of Holding, not {answer!r:.60}")
    return list(map(instance_of(Holding), answer))


def forecast(islands: int, lots: int, answer: Any) -> Forecast | None:
    if answer is None:
        return None
    places, values = map(np.asarray, instance_of(Forecast)(answer))
    if places.ndim != 1 or not np.isin(places, np.arange(islands)).all():
        raise FormError("the forecast's islands must be a list of the islands' numbers")
    is_shaped = values.shape == (len(places), lots) and values.dtype.kind in "iuf"
    if not is_shaped or not (np.isfinite(values) & (values >= 0)).all():
        raise FormError(
            f"the forecast's values must be numbers, 0 or more, of shape {(len(places), lots)}"
        )
    return Forecast(places.astype(np.int64), values.astype(float))


def zones(tables: Sequence[Layout], islands: int, answer: Any) -> Ints | str:
    if isinstance(answer, str):
        return answer
    numbers = np.asarray(answer)
    if numbers.shape != (islands,) or numbers.dtype.kind not in "iu":
        raise FormError(f"it must return a whole number for each of the {islands:,} islands")
    for layout in tables:
        first = layout.columns[0]
        is_island = (first.name, first.labels, first.is_list) == ("island", "island", False)
        if not is_island or (layout.key is not None and "island" not in layout.key):
            raise FormError(
                f'the first column of {layout.name} must be `island`, with labels="island", '
                "and any key must include it"
            )
    return numbers
