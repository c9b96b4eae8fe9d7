"""What every optimised outcome carries, and CP-SAT set up to repeat itself."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpSolver


@dataclass(frozen=True)
class Certificate:
    """How good an answer to a maximisation is: no allocation is worth more than `bound`."""

    objective: float
    """What the answer is worth."""
    bound: float
    """The most that any answer could be worth."""

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        return "optimal" if self.objective >= self.bound else "feasible"

    @property
    def gap(self) -> float:
        """The share of the bound that the answer may be short of."""
        if self.objective >= self.bound:
            return 0.0
        return (self.bound - self.objective) / max(abs(self.bound), abs(self.objective))


def repeatable_solver(work_limit: float) -> "CpSolver":
    """One worker, stopped by deterministic time (about seconds), so load changes no answer."""
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_deterministic_time = work_limit
    # CP-SAT would swallow Ctrl-C and pass off its best so far as the answer.
    solver.parameters.catch_sigint_signal = False
    return solver
