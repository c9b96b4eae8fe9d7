"""Work is counted, never timed, so that a busy machine gives the same answer."""

from dataclasses import dataclass

from bandmarket.broker.mechanisms.islands.interference.contest import Contest

_NODE = 2e-6
_MOST_NODES = 2_000_000
_SETTING_UP = 30
"""What it takes to start each solve of an LP, in pivots."""


@dataclass
class Work:
    """What is left of a work limit. The rates make a unit about a second of one core."""

    left: float

    def take(self, share: float) -> "Work":
        part = Work(max(self.left, 0) * share)
        self.left -= part.left
        return part

    def affords_sets_of(self, cells: int) -> bool:
        """Column generation takes about the cube of the number of cells."""
        return (cells / 120) ** 3 < self.left

    def affordable_nodes(self) -> int:
        return int(min(0.2 * self.left / _NODE, _MOST_NODES))

    def affordable_sets(self) -> int:
        """How many sets of cells CP-SAT has a fair chance of searching through."""
        return int(min(1200 * self.left, 20_000))

    def spend_on_building(self, nodes: int) -> None:
        self.left -= nodes * _NODE

    def spend_on_pricing(self, nodes: int) -> None:
        self.left -= nodes * 2e-8

    def affordable_pivots(self, rows: int, variables: int) -> int:
        return int(min(self.left / _pivot(rows, variables), 2**31))

    def spend_on_pivots(self, pivots: int, rows: int, variables: int) -> None:
        self.left -= (pivots + _SETTING_UP) * _pivot(rows, variables)

    def buy_moves(self, contest: Contest, wanted: int, share: float) -> int:
        """The moves of local search wanted, or as many as this share of what is left pays for."""
        links = (len(contest.reach) + len(contest.rivals)) / len(contest.gains)
        each = 1e-7 + links * 1.2e-8
        moves = int(min(wanted, max(self.left, 0) * share / each))
        self.left -= moves * each
        return moves

    def gradient_steps(self, nonzeros: int) -> int:
        """How many steps of a first-order LP method what is left pays for."""
        return int(min(max(self.left, 0) / (1e-5 + nonzeros * 1.5e-8), 100_000))


def _pivot(rows: int, variables: int) -> float:
    return rows * 2e-7 + variables * 3e-8
