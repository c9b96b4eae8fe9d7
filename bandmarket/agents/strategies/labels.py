"""A strategy's answer that has labels is put in the order of its observation."""

from collections.abc import Sequence
from dataclasses import is_dataclass, replace
from typing import Any

import numpy as np

from bandmarket.agents.strategies.observation import DecisionError, Observation, require_unmasked
from bandmarket.common.frames import is_from

_ROWS = ("places", "islands", "products")


def in_order(answer: Any, seen: Observation) -> Any:
    if type(answer) in (np.ndarray, float, int):
        return answer
    if is_dataclass(answer) and not isinstance(answer, type):
        parts = getattr(answer, "__dict__", {})
        ordered = {name: in_order(part, seen) for name, part in parts.items()}
        changed = {name: part for name, part in ordered.items() if part is not parts[name]}
        return replace(answer, **changed) if changed else answer
    require_unmasked(answer)
    if not type(seen).__module__.startswith("bandmarket."):
        return answer  # a user's market gets the labels, and alone knows what they mean
    rows = next((list(getattr(seen, name)) for name in _ROWS if hasattr(seen, name)), [])
    columns = list(getattr(seen, "band_types", ()))
    if is_from("polars", "DataFrame", answer):
        return answer.to_numpy()[:, _order(answer.columns, columns)]
    if is_from("pandas", "DataFrame", answer):
        if _names_any(answer.columns, rows) and not _names_any(answer.index, rows):
            answer = answer.T
        numbers = answer.to_numpy()[_order(answer.index, rows)][:, _order(answer.columns, columns)]
        return numbers.ravel() if hasattr(seen, "products") else numbers
    if not is_from("pandas", "Series", answer):
        return answer
    if hasattr(seen, "products"):
        return answer.to_numpy()[_order(answer.index, rows)]
    if _names_any(answer.index, columns):
        return answer.to_numpy()[None, _order(answer.index, columns)]
    if _names_any(answer.index, rows):
        return answer.to_numpy()[_order(answer.index, rows), None]
    return answer.to_numpy()[_order(answer.index, columns)]


def _names_any(labels: Any, names: Sequence[str]) -> bool:
    """Labels that only count from 0 name nothing, even if the islands are called by numbers."""
    is_count = list(labels) == list(range(len(labels)))
    return not is_count and not set(names).isdisjoint(map(str, labels))


def _order(labels: Any, names: Sequence[str]) -> list[int] | slice:
    """Where each of `names` is among `labels`. Labels of another kind go by position."""
    given = {str(label): position for position, label in enumerate(labels)}
    numbers = list(map(str, range(len(names))))
    for wanted in (names, numbers) if _names_any(labels, names) else (numbers,):
        if len(labels) == len(wanted) and given.keys() == set(wanted):
            return [given[name] for name in wanted]
    if _names_any(labels, names):
        raise DecisionError(
            f"the answer is labelled {', '.join(map(str, labels)):.100}; it needs each of "
            f"{', '.join(names):.100} once, or give its .to_numpy() to go by position"
        )
    return slice(None)
