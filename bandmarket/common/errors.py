"""The failures that users are told about without a traceback."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_MOST_CHOICES_SHOWN = 12


class BandmarketError(Exception):
    """A failure whose message names the cause and, where there is one, the cure."""


class InputError(BandmarketError, ValueError):
    """A file, field or option that the user has to correct."""


class RunError(BandmarketError, RuntimeError):
    """Valid work that could not be finished."""


class StrategyError(RunError):
    """A strategy raised, hung, or gave an answer of the wrong form."""


@contextmanager
def naming(field: str) -> Iterator[None]:
    """Puts the field at fault in front of the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{field}: {error}") from None


def warn(*texts: str) -> None:
    """To the logger `bandmarket`, which Python shows on standard error unless told otherwise."""
    for text in dict.fromkeys(texts):
        logging.getLogger("bandmarket").warning("%s", text)


def suggest(word: str, choices: Iterable[str]) -> str:
    """A phrase for an unknown name: the nearest known one, or else what there is."""
    known = list(choices)
    by_folded = {choice.casefold(): choice for choice in known}
    if near := get_close_matches(word.casefold(), by_folded, n=1):
        return f"did you mean {by_folded[near[0]]!r}?"
    if not known:
        return "there are none to choose from"
    more = ", ..." if len(known) > _MOST_CHOICES_SHOWN else ""
    return f"choose from {', '.join(known[:_MOST_CHOICES_SHOWN])}{more}"
