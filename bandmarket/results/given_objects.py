"""Matching the Python objects that a caller gives again to those that a stored run names."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from bandmarket.common.errors import InputError
from bandmarket.common.user_code.objects import PythonObject, named, packed
from bandmarket.results.archive import Archive

Objects = Callable[..., Any] | Iterable[Callable[..., Any]]


class Matched(NamedTuple):
    objects: list[PythonObject]
    """Each under the name that the run knows it by."""
    changed: dict[str, str]
    """By that name, the hashes of those that are not as they were."""


def matched(archive: Archive, given: Objects, call: str, only_rules: bool = False) -> Matched:
    """`call` is how the caller is told to try again."""
    skipped = ("geography", "profiles", *(["strategy"] if only_rules else []))
    first, latest = dict(_named_in(archive.manifest["scenario"], skipped)), archive.inputs
    wanted = {name: latest.get(name, fingerprint) for name, fingerprint in first.items()}
    offered = [given] if callable(given) else list(given)
    for each in offered:
        if not callable(each):
            raise InputError(f"objects= takes functions, classes and instances, not {each!r:.60}")
    offers = {own.contents.fingerprint: own for own in map(packed, offered)}
    spare = [own for fingerprint, own in offers.items() if fingerprint not in wanted.values()]
    absent = [name for name, fingerprint in wanted.items() if fingerprint not in offers]
    found = Matched([], {})
    for name, fingerprint in wanted.items():
        own = offers.get(fingerprint)
        if own is None:
            alike = [other for other in spare if _word(other) == _word(name)]
            if len(alike) != 1 or sum(_word(other) == _word(name) for other in absent) > 1:
                raise InputError(_missing(absent, call))
            own = alike[0]
            found.changed[name] = own.contents.fingerprint
        found.objects.append(PythonObject(name, own.contents))
    return found


def _named_in(part: Any, skipped: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    if isinstance(part, dict):
        if isinstance(name := part.get("name"), str) and (found := named(name)):
            yield name, found.fingerprint
        part = [entry for key, entry in part.items() if key not in skipped]
    for entry in part if isinstance(part, list) else ():
        yield from _named_in(entry, skipped)


def _word(name: str) -> str:
    """What stays of a name when the object's code or values are edited."""
    return name.rpartition("@")[0].partition("(")[0].partition(":")[0].strip()


def _missing(names: list[str], call: str) -> str:
    titles = ", ".join(name.rpartition("@")[0] for name in names)
    return (
        f"this run was given Python objects, which a run directory does not hold: {titles}. "
        f"Give the same ones again, from Python: {call}"
    )
