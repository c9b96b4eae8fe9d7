"""When the next commit is due."""

from time import perf_counter

_BATCH_BYTES = 48 * 2**20
_ROUNDS_TO_CHECKPOINTS = 8
"""Rounds get at least this many times as long as the last checkpoint took."""


class Pace:
    def __init__(self, commit_s: float, rounds: int) -> None:
        self._commit_s, self._rounds = commit_s, rounds
        self._began = self.checkpoint_s = 0.0

    def begin_batch(self) -> None:
        self._began = perf_counter()

    def is_due(self, rounds_played: int, bytes_held: float) -> bool:
        # Round 0 is stored at once, so that a state which cannot be saved is found early.
        if rounds_played in (1, self._rounds) or not self._commit_s or bytes_held > _BATCH_BYTES:
            return True
        seconds = max(self._commit_s, _ROUNDS_TO_CHECKPOINTS * self.checkpoint_s)
        return perf_counter() - self._began >= seconds
