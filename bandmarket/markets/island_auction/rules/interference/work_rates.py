"""What each step of solving interfering cells counts as, against the work limit."""

from bandmarket.common.work import Work
from bandmarket.markets.island_auction.rules.interference.cell_problem import CellProblem

_NODE = 2e-6
_MOST_NODES = 2_000_000
_SETTING_UP = 30
"""What it takes to start each solve of an LP, in pivots."""


class CellWork(Work):
    """The rates make a unit about a second of one core."""

    def affords_sets_of(self, cells: int) -> bool:
        """Column generation takes about the cube of the number of cells."""
        return (cells / 120) ** 3 < self.left

    def affordable_nodes(self) -> int:
        return int(min(0.2 * self.left / _NODE, _MOST_NODES))

    def affordable_sets(self) -> int:
        """How many sets of cells CP-SAT has a fair chance of searching through."""
        return int(min(1200 * self.left, 20_000))

    def spend_on_building(self, nodes: int) -> None:
        self.spend(nodes * _NODE)

    def spend_on_pricing(self, nodes: int) -> None:
        self.spend(nodes * 2e-8)

    def affordable_pivots(self, rows: int, variables: int) -> int:
        return int(min(self.left / _pivot(rows, variables), 2**31))

    def spend_on_pivots(self, pivots: int, rows: int, variables: int) -> None:
        self.spend((pivots + _SETTING_UP) * _pivot(rows, variables))

    def buy_moves(self, problem: CellProblem, wanted: int, share: float) -> int:
        """The moves of local search wanted, or as many as this share of what is left pays for."""
        links = (len(problem.reach) + len(problem.rivals)) / len(problem.gains)
        each = 1e-7 + links * 1.2e-8
        moves = int(min(wanted, max(self.left, 0) * share / each))
        self.spend(moves * each)
        return moves

    def gradient_steps(self, nonzeros: int) -> int:
        """How many steps of a first-order LP method what is left pays for."""
        return int(min(max(self.left, 0) / (1e-5 + nonzeros * 1.5e-8), 100_000))


def _pivot(rows: int, variables: int) -> float:
    return rows * 2e-7 + variables * 3e-8
