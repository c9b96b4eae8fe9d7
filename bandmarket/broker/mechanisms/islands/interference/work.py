"""Work is counted, never timed, so that a busy machine gives the same answer."""

from dataclasses import dataclass

from bandmarket.broker.mechanisms.islands.interference.contest import Contest

_NODE = 2e-6
_MOST_NODES = 2_000_000


@dataclass
class Work:
    """What is left of a work limit. The rates make a unit about a second of one core."""

    left: float

    def affordable_nodes(self) -> int:
        return int(min(0.2 * self.left / _NODE, _MOST_NODES))

    def spend_on_building(self, nodes: int) -> None:
        self.left -= nodes * _NODE

    def spend_on_pricing(self, nodes: int) -> None:
        self.left -= nodes * 2e-8

    def spend_on_simplex(self, iterations: int, rows: int, variables: int) -> None:
        self.left -= (iterations + 20) * (rows * 1.5e-7 + variables * 1.5e-8)

    def buy_moves(self, contest: Contest, wanted: int, share: float) -> int:
        """As many moves of local search as are wanted, or as this share of what is left pays for."""
        links = (len(contest.reach) + len(contest.rivals)) / len(contest.gains)
        each = 1e-7 + links * 1.2e-8
        moves = int(min(wanted, max(self.left, 0) * share / each))
        self.left -= moves * each
        return moves

    def gradient_steps(self, nonzeros: int) -> int:
        """How many steps of a first-order LP method what is left pays for."""
        return int(min(max(self.left, 0) / (1e-5 + nonzeros * 1.5e-8), 100_000))
