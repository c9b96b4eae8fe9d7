"""What a reader tells of its work: plain notes, and the ones that call for a warning."""

from collections.abc import Iterable

FEW = 10
_NAMES_SHOWN = 8


class Caution(str):
    """A note that users must not overlook, since the result may not be what they meant."""


def loss(note: str, count: int, total: int) -> str:
    """A note on things dropped, merged or made up. Over ten, or over a tenth, is a caution."""
    return Caution(note) if count > min(FEW, total / FEW) else note


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str]) -> str:
    """The first few names in quotes, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(f"{name!r:.80}" for name in names[:_NAMES_SHOWN]) + more
