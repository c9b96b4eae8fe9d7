"""Which seed each episode has."""

from dataclasses import dataclass

from bandmarket.common.streams import stream_key


@dataclass
class Seeds:
    """A seed that is given is the next episode's, and those after it are drawn from it.

    Counting up instead would have copies with neighbouring seeds replay each other's episodes.
    """

    first: int
    episodes: int = 0

    def next(self, given: int | None = None) -> int:
        if given is not None:
            self.first, self.episodes = int(given), 0
        number, self.episodes = self.episodes, self.episodes + 1
        return stream_key(self.first, "episode", number) if number else self.first
