"""Which job comes next, where jobs of one kind share work that a process keeps."""

from collections import deque
from collections.abc import Hashable, Iterable


class Backlog:
    """The numbers of the jobs not yet begun, given the kind of each."""

    def __init__(self, kinds: Iterable[Hashable]) -> None:
        self._kinds = list(kinds)
        self._waiting: dict[Hashable, deque[int]] = {}
        for number, kind in enumerate(self._kinds):
            self._waiting.setdefault(kind, deque()).append(number)

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def take(self, after: int | None = None) -> int:
        """One like the job `after`, or else one of the kind that has waited longest for a turn."""
        kind = next(iter(self._waiting))
        if after is not None and self._kinds[after] in self._waiting:
            kind = self._kinds[after]
        numbers = self._waiting.pop(kind)
        if len(numbers) > 1:
            self._waiting[kind] = numbers
        return numbers.popleft()
