"""What in a scenario is measured, and what is assumed."""

from collections.abc import Iterator, Mapping, Sequence
from pkgutil import resolve_name
from typing import Any, NamedTuple

from pydantic import BaseModel

from bandmarket.markets import MARKETS
from bandmarket.markets.plan import Plan
from bandmarket.markets.schema import Scenario
from bandmarket.reports.page import Block, Section, Table
from bandmarket.reports.settings import Setting, described, own_settings
from bandmarket.reports.view import view_of
from bandmarket.reports.words import capital, count, listed, number, sentences, when
from bandmarket.scenario.geography import Geography
from bandmarket.scenario.schema import Source

_ASSUMED = ("Assumption", "Value", "Note", "Setting")
_ANY = "*"
_Path = tuple[str, ...]
"""A dotted key in parts, with a list's entries by position."""


class _Value(NamedTuple):
    path: _Path
    owner: str
    """The name of the entry that `*` stood for, if any."""
    value: Any


def basis_of(scenario: Scenario, changed: Sequence[str] = ()) -> dict[str, Any]:
    """Its `summary`, `sources` and `assumed` settings, in words, in a form that JSON can hold.

    `changed` has the dotted keys that are known to be set since the sources were written. Where
    sources disagree on a setting the later one holds, so a change can also be stated as a last
    source that is `assumed`.
    """
    basis = _Basis(scenario, changed)
    return {"summary": basis.summary(), "sources": basis.source_rows(), "assumed": basis.assumed}


def basis_section(basis: Mapping[str, Any]) -> Section:
    """From what `basis_of` gave."""
    blocks: list[Block] = []
    if sources := basis["sources"]:
        columns = 4 if any(row[3] for row in sources) else 3
        headers = ["Subject", "Basis", "Source", "In this scenario"][:columns]
        note = (
            "These are the scenario's own statements. The report cannot check them, or tell "
            "whether a value was edited after its source was written down."
        )
        rows = [row[:columns] for row in sources]
        blocks.append(Table("Sources", headers, rows, note, range(columns)))
    for heading, own in basis["assumed"].items():
        kept = [0, 1, 2, 3] if any(row[2] for row in own) else [0, 1, 3]
        headers, *rows = ([row[column] for column in kept] for row in (_ASSUMED, *own))
        title, every = f"The main assumptions: {heading}", range(len(kept))
        blocks.append(Table(title, headers, rows, words=every, quiet=every[2:]))
    return Section("What is measured and what is assumed", blocks)


def payment_rule(plan: Plan, market: str) -> str | None:
    return view_of(plan.markets[market]).payment_rule(plan.world.sections[market])


class _Basis:
    def __init__(self, scenario: Scenario, changed: Sequence[str]) -> None:
        self._scenario, self._sources = scenario, list(scenario.sources)
        if changed and self._sources:
            self._sources.append(
                Source(
                    what="Changes",
                    basis="assumed",
                    detail="Set for this run.",
                    fields=tuple(changed),
                )
            )
        self._paths = [[_path(scenario, key) for key in s.fields] for s in self._sources]
        self.assumed: dict[str, list[list[str]]] = {}
        self._vouched: list[list[str]] = [[] for _ in self._sources]
        self._noted: set[int] = set()
        """The sources that speak of some key setting."""
        for heading, setting in _key_settings(scenario):
            self._sort(heading, setting)
        for place, source in enumerate(self._sources):
            if source.basis == "assumed" and place not in self._noted:
                row = [source.what, "", source.detail, ", ".join(source.fields)]
                self.assumed.setdefault(next(iter(self.assumed), "all"), []).append(row)

    def _sort(self, heading: str, setting: Setting) -> None:
        values = list(_values(self._scenario, tuple(setting.key.split("."))))
        by_source: dict[int | None, list[_Value]] = {}
        for value in values:
            by_source.setdefault(self._last_word(value.path), []).append(value)
        for source, own in by_source.items():
            pairs = [(value.owner, value.value) for value in own]
            text = described(setting, pairs, self._scenario, by_name=len(own) < len(values))
            if source is None or self._sources[source].basis == "assumed":
                note = "" if source is None else self._sources[source].detail
                row = [setting.title, text, note, setting.shown_key or setting.key]
                self.assumed.setdefault(heading, []).append(row)
            else:
                self._vouched[source].append(f"{setting.title}: {text}")

    def _last_word(self, path: _Path) -> int | None:
        """The last source that vouches for the whole of a setting, or assumes any part of it."""
        speaking = [
            place
            for place, source in enumerate(self._sources)
            for own in self._paths[place]
            if _meet(own, path) and (source.basis == "assumed" or len(own) <= len(path))
        ]
        self._noted.update(speaking)
        return max(speaking, default=None)

    def _exceptions(self, place: int) -> list[str]:
        """The keys, among those that a source speaks for, which a later one says are assumed."""
        later = zip(self._sources[place + 1 :], self._paths[place + 1 :], strict=True)
        return [
            key
            for source, paths in later
            if source.basis == "assumed"
            for key, path in zip(source.fields, paths, strict=True)
            if any(_meet(path, own) for own in self._paths[place])
        ]

    def _subjects(self, basis: str) -> list[str]:
        return [
            source.what + when(self._exceptions(place), " (in part)")
            for place, source in enumerate(self._sources)
            if source.basis == basis
        ]

    def summary(self) -> str:
        """What a reader is to know before any figure."""
        measured, cited = self._subjects("measured"), self._subjects("cited")
        if not measured and not cited:
            return (
                "The scenario names no data or publication for any of its numbers, so read every "
                "figure here as the result of assumptions."
            )
        return sentences(
            f"Measured: {'; '.join(measured)}." if measured else "Nothing is measured.",
            when(cited, f"From publications: {'; '.join(cited)}."),
            "Everything else is assumed, and the figures are the results of a simulation.",
        )

    def source_rows(self) -> list[list[str]]:
        rows = []
        for place, source in enumerate(self._sources):
            if source.basis == "assumed":
                continue
            basis = capital(source.basis)
            if keys := self._exceptions(place):
                basis += f", except for {listed(keys)}"
            detail = source.detail or ", ".join(source.fields)
            rows.append([source.what, basis, detail, "; ".join(self._vouched[place])])
        return rows


def _key_settings(scenario: Scenario) -> list[tuple[str, Setting]]:
    """Each with the name of its market. The map is listed with the first."""
    found = []
    for name, section in scenario.sections.items():
        view = view_of(resolve_name(MARKETS[name]))
        heading = (view.title or name.replace("_", " ")).lower()
        found += [(heading, s) for s in view.key_settings(scenario) or own_settings(name, section)]
    for name, choice in scenario.markets.items():
        found += [(name.replace("_", " "), s) for s in own_settings(f"markets.{name}", choice)]
    return [(found[0][0] if found else "the map", _places(scenario.geography)), *found]


def _places(geography: Geography) -> Setting:
    if not geography.islands:
        islands, apart = count(geography.count or 7, "island"), number(geography.spacing_km)
        return Setting(
            "geography", "Map", text=f"{islands} (local areas), generated about {apart} km apart"
        )
    # It is their positions that a source of sites speaks for, whatever their weights may be.
    position = "x_km" if geography.islands[0].lon is None else "lon"
    text = f"{count(len(geography.islands), 'island')} (local areas), as listed"
    return Setting(f"geography.islands.0.{position}", "Map", text=text, shown_key="geography")


def _fields(node: Any) -> Mapping[str, Any]:
    if isinstance(node, list | tuple):
        return {str(position): entry for position, entry in enumerate(node)}
    return dict(node) if isinstance(node, BaseModel | Mapping) else {}


def _values(node: Any, wanted: _Path, path: _Path = (), owner: str = "") -> Iterator[_Value]:
    if not wanted:
        yield _Value(path, owner, node)
        return
    for key, child in _fields(node).items():
        if wanted[0] in (_ANY, key):
            name = getattr(child, "name", key) if wanted[0] == _ANY else owner
            yield from _values(child, wanted[1:], (*path, key), name)


def _path(node: Any, key: str) -> _Path:
    """An entry of a list may be given by its name, which may hold dots or be in quotes."""
    if not key:
        return ()
    part, _, rest = key.partition(".")
    if isinstance(node, list | tuple) and part != _ANY:
        names = (str(_fields(entry).get("name")) for entry in node)
        found = [
            (len(spelled), str(position))
            for position, name in enumerate(names)
            for spelled in (name, f'"{name}"', f"'{name}'")
            if f"{key}.".startswith(f"{spelled}.")
        ]
        if found:
            length, part = max(found)
            rest = key[length + 1 :]
    part = part.strip("\"'")
    return (part, *_path(None if part == _ANY else _fields(node).get(part), rest))


def _meet(one: _Path, other: _Path) -> bool:
    """Whether they are the same setting, or one is a part of the other."""
    return all(a == b or _ANY in (a, b) for a, b in zip(one, other, strict=False))
