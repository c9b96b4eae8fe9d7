"""How a mechanism hands out independent pieces of work without knowing who does them."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

Shared = TypeVar("Shared")
Piece = TypeVar("Piece")
Answer = TypeVar("Answer")


class LostError(Exception):
    """An actor, or something that it held, is gone. The runtime recovers from this."""


class Spread(Protocol):
    def __call__(
        self, work: Callable[[Shared, Piece], Answer], shared: Shared, pieces: Sequence[Piece]
    ) -> list[Answer]:
        """`[work(shared, piece) for piece in pieces]`, perhaps on other machines.

        `work` is a pure module-level function, and `shared` holds the bulk arrays, read-only.
        """


def in_process(
    work: Callable[[Shared, Piece], Answer], shared: Shared, pieces: Sequence[Piece]
) -> list[Answer]:
    return [work(shared, piece) for piece in pieces]
