"""What a user's code prints, kept for the run's log and carried back from workers."""

import sys
from typing import Any

_MOST_KEPT = 1_000_000
_MOST_LINES_SHOWN = 200


class Output:
    """`is_heard` is false in a worker, whose own output nobody sees."""

    def __init__(self, is_heard: bool = True) -> None:
        self.is_heard = is_heard
        self._parts: list[str] = []
        self._room, self._lines_shown = _MOST_KEPT, 0

    def keep(self, text: str) -> None:
        if self._room > 0 and text:
            self._parts.append(text[: self._room])
            self._room -= len(text)
            if self._room <= 0:
                self._parts.append(f"\n[no more is kept after {_MOST_KEPT:,} characters]\n")

    def drain(self) -> str:
        text, self._parts = "".join(self._parts), []
        return text

    def relay(self, text: str) -> None:
        """Keep what was printed elsewhere, and show the start of it."""
        self.keep(text)
        if not self.is_heard or self._lines_shown > _MOST_LINES_SHOWN:
            return
        for line in text.splitlines():
            self._lines_shown += 1
            if self._lines_shown > _MOST_LINES_SHOWN:
                print("[no more of it is shown; a stored run keeps it in log.txt]", file=sys.stderr)
                return
            print(line[:2000], file=sys.stderr)


class Copying:
    """Stands in for standard output or standard error."""

    def __init__(self, stream: Any, output: Output) -> None:
        self._stream, self._output = stream, output

    def write(self, text: str) -> int:
        self._output.keep(text)
        if self._output.is_heard and self._stream is not None:
            self._stream.write(text)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
