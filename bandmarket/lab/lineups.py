"""A game between seats, as far as it has been played, and the choice of what to play next."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.lab.statistics import interval

Lineup = tuple[int, ...]
"""The number of the strategy in each seat."""

HOLDS, OPEN, FAILS = "holds", "open", "fails"
_ROUNDING = 1e-9


class Gain(NamedTuple):
    """What a seat gains by a move, with its 95% interval."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, after: Floats, before: Floats) -> "Gain":
        """From the seat's profits, seed by seed."""
        gains = after - before
        noise = _ROUNDING * max(np.abs(after).max(), np.abs(before).max())
        figures: dict[str, Any] = interval(np.where(np.abs(gains) > noise, gains, 0.0))
        return cls(**figures)


Moves = dict[int, Gain]
"""One seat's gains, by the strategy that it moves to."""


def verdict(gains: Iterable[Gain], all_tried: bool) -> str:
    """Whether staying put is shown to be best, shown not to be, or neither.

    A move that ties in every seed shows nothing: it may pay in the next one.
    """
    listed = list(gains)
    if any(gain.low > 0 for gain in listed):
        return FAILS
    return HOLDS if all_tried and all(gain.high < 0 for gain in listed) else OPEN


class Game:
    def __init__(
        self, seats: int, strategies: int, run: Callable[[Sequence[Lineup]], Sequence[Floats]]
    ) -> None:
        """`run` gives the profits in each lineup: a row per seat, and a column per seed."""
        self.seats, self.strategies, self._run = seats, strategies, run
        self.size = strategies**seats
        self.profits: dict[Lineup, Floats] = {}
        self.moves: dict[Lineup, dict[int, Moves]] = {}
        """By lineup and seat, for the moves that lead to a lineup that was played too."""

    def play(self, lineups: Iterable[Lineup]) -> None:
        new = [lineup for lineup in dict.fromkeys(lineups) if lineup not in self.profits]
        self.profits |= zip(new, self._run(new), strict=True)
        self.moves |= {lineup: {} for lineup in new}
        played = list(self.profits)
        table = np.array(played)
        for row in range(len(played) - len(new), len(played)):
            differs = table[:row] != table[row]
            for other in np.flatnonzero(differs.sum(axis=1) == 1):
                seat = int(differs[other].argmax())
                self._note_move(seat, played[row], played[other])
                self._note_move(seat, played[other], played[row])

    def _note_move(self, seat: int, start: Lineup, end: Lineup) -> None:
        gain = Gain.of(self.profits[end][seat], self.profits[start][seat])
        self.moves[start].setdefault(seat, {})[end[seat]] = gain

    def every_lineup(self) -> Iterable[Lineup]:
        return product(range(self.strategies), repeat=self.seats)

    def gains(self, lineup: Lineup) -> list[Gain]:
        return [gain for moves in self.moves[lineup].values() for gain in moves.values()]

    def largest_gain(self, lineup: Lineup) -> float:
        return max((gain.mean for gain in self.gains(lineup)), default=0.0)

    def untried_moves(self, lineup: Lineup) -> int:
        return self.seats * (self.strategies - 1) - sum(map(len, self.moves[lineup].values()))

    def verdict(self, lineup: Lineup) -> str:
        return verdict(self.gains(lineup), not self.untried_moves(lineup))

    def search(self, most_lineups: int) -> None:
        """Follow best replies, a seat at a time, until each lineup is refuted or fully tried."""
        most_played, seat = len(self.profits) + most_lineups, 0
        while lineup := self._most_promising():
            # Going on round the seats finds one that wants to move sooner than starting again.
            while len(self.moves[lineup].get(seat, ())) == self.strategies - 1:
                seat = (seat + 1) % self.seats
            wanted = {moved(lineup, seat, strategy) for strategy in range(self.strategies)}
            if len(self.profits) + len(wanted - self.profits.keys()) > most_played:
                return
            self.play(sorted(wanted))

    def _most_promising(self) -> Lineup | None:
        standing = {lineup for lineup in self.profits if self.verdict(lineup) != FAILS}
        unfinished = [lineup for lineup in reversed(self.profits) if self.untried_moves(lineup)]
        # If all are refuted, an equilibrium is likeliest to be next to one that nearly held.
        candidates = [lineup for lineup in unfinished if lineup in standing or not standing]
        return min(
            candidates,
            key=lambda lineup: (
                len(set(lineup)) > 1,
                max(self.largest_gain(lineup), 0.0),
                self.untried_moves(lineup),
            ),
            default=None,
        )


def moved(lineup: Lineup, seat: int, strategy: int) -> Lineup:
    return (*lineup[:seat], strategy, *lineup[seat + 1 :])
