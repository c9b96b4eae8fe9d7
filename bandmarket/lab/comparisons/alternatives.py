"""What the user asked to have compared, as scenarios that can still be changed."""

import json
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, NamedTuple

from bandmarket.common.errors import InputError
from bandmarket.common.frames import plain
from bandmarket.common.overrides import with_options
from bandmarket.common.user_code.titles import title_of
from bandmarket.lab.cases import Case
from bandmarket.lab.comparisons.stored_runs import archives_at
from bandmarket.markets import MARKETS
from bandmarket.scenario.loading import Draft


class Changes(dict[str, Any]):
    """Changes to the base, even if one of them sets a whole market."""


class Alternative(NamedTuple):
    name: str
    draft: Draft
    changes: Mapping[str, Any]
    """They are made last, so that they hold whatever else is varied."""

    def case(self, varied: Mapping[str, Any] | None = None) -> Case:
        try:
            return Case.of(self.draft.changed(varied), self.changes)
        except InputError as error:
            tried = setting_text({**(varied or {}), **self.changes})
            raise InputError(f"with {tried}: {error}" if tried else str(error)) from None


def alternatives_of(
    base: Any, others: Sequence[Any], overrides: Mapping[str, Any] | None, rounds: int | None
) -> list[Alternative]:
    """The base comes first."""
    common = with_options(overrides, rounds=rounds)
    first = _draft(base).changed(common)
    found = [Alternative("the base", first, {})]
    for number, other in enumerate(others, 1):
        if _are_changes(other):
            if "seed" in other:
                raise InputError("all alternatives run on the same seeds; set the seed for all")
            found.append(Alternative(setting_text(other) or "no change", first, other))
            continue
        draft = _draft(other).changed(common)
        is_path = isinstance(other, str | PathLike)
        name = str(other) if is_path else draft.document.get("name", f"alternative {number}")
        found.append(Alternative(name, draft, {}))
    return found


def setting_text(changes: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={_text(value)}" for key, value in changes.items())


def _text(value: Any) -> str:
    def name_of(thing: Any) -> str:
        return title_of(thing) if callable(thing) else type(thing).__name__

    text = json.dumps(plain(value), ensure_ascii=False, default=name_of).replace('"', "")
    return text if len(text) <= 200 else f"{text[:150]}…{text[-40:]}"


def _are_changes(given: Any) -> bool:
    """A whole scenario has a market, under its own key."""
    is_partial = isinstance(given, Mapping) and not given.keys() & {*MARKETS, "markets"}
    return is_partial or isinstance(given, Changes)


def _draft(given: Any) -> Draft:
    archives = archives_at(given)
    return Draft.of(archives[0].scenario if archives else given)
