"""A bound for components too wide for a diagram, from counts of bands alone.

Cells that are all rivals hold at most every band between them, and deny a region that they all
reach the sum of their bands. An odd ring can meet these counts with no real assignment, so the
LP gives only a bound, and it is computed here from the LP's prices, converged or not.
"""

from collections import defaultdict
from itertools import islice

import networkx as nx
import numpy as np
from ortools.pdlp import solvers_pb2
from ortools.pdlp.python import pdlp
from scipy import sparse

from bandmarket.common.arrays import Floats
from bandmarket.markets.island_auction.rules.groups import as_lists
from bandmarket.markets.island_auction.rules.interference.cell_problem import CellProblem
from bandmarket.markets.island_auction.rules.interference.relaxation import ROUNDING
from bandmarket.markets.island_auction.rules.interference.work_rates import CellWork

# Any cliques give a valid bound. These limits stop a crowded map from listing millions of them.
_CLIQUES_PER_CELL = 10
_RIVALS_PER_CELL = 100
_CLIQUES_PER_REGION = 100


def clique_bound(problem: CellProblem, work: CellWork) -> float:
    cells, bands = problem.gains.shape
    regions = len(problem.costs)
    cliques, denials = _cliques(problem)

    # The variables: a count for each cell and each region, then a fraction of each of their bids.
    slopes = np.vstack([np.maximum(problem.gains, 0), -problem.costs])
    owner, rank = np.nonzero(np.vstack([problem.gains > 0, np.ones((regions, bands), bool)]))
    counts = cells + regions
    worth = np.concatenate([np.zeros(counts), slopes[owner, rank]])
    most = np.concatenate([np.bincount(owner, minlength=counts), np.ones(len(owner))], dtype=float)
    signs = sparse.diags_array(np.repeat([1.0, -1.0], [cells, regions]))
    bids = _rows([[each] for each in owner.tolist()], counts).T
    denied = _rows([[cells + region] for region, _ in denials], counts)
    matrix = sparse.block_array(
        [
            [-signs, signs @ bids],
            [_rows(cliques, counts), None],
            [_rows([clique for _, clique in denials], counts) - denied, None],
        ],
        format="csc",
    )
    limits = np.zeros(matrix.shape[0])
    limits[counts : counts + len(cliques)] = bands

    prices = _prices(matrix, limits, worth, most, work.gradient_steps(matrix.nnz))
    bound = limits @ prices + np.maximum(worth - matrix.T @ prices, 0) @ most
    return float(bound + 100 * ROUNDING * (bound + bands * prices.sum()))


def _rows(members: list[list[int]], width: int) -> sparse.csr_array:
    columns = np.array([member for row in members for member in row], np.int64)
    start = np.cumsum([0, *map(len, members)])
    return sparse.csr_array((np.ones(len(columns)), columns, start), shape=(len(members), width))


def _cliques(problem: CellProblem) -> tuple[list[list[int]], list[tuple[int, list[int]]]]:
    """Cliques of rivals, and for each region the largest parts of them that reach it."""
    cells = len(problem.gains)
    bidding = np.flatnonzero(problem.gains[:, 0] > 0).tolist()
    graph = nx.empty_graph(bidding)
    rivals_of = as_lists(problem.rival_start, problem.rivals)
    graph.add_edges_from(
        (cell, rival)
        for cell in bidding
        for rival in rivals_of[cell][:_RIVALS_PER_CELL]
        if rival in graph
    )
    cliques = sorted(map(sorted, islice(nx.find_cliques(graph), _CLIQUES_PER_CELL * cells)))

    regions_of = as_lists(problem.reach_start, problem.reach)
    parts: list[dict[frozenset[int], None]] = [{} for _ in problem.costs]
    for clique in cliques:
        reaching = defaultdict(list)
        for cell in clique:
            for region in regions_of[cell]:
                reaching[region].append(cell)
        for region, part in reaching.items():
            parts[region][frozenset(part)] = None
    denials = []
    for region, found in enumerate(parts):
        largest = sorted(found, key=len, reverse=True)[:_CLIQUES_PER_REGION]
        denials += [(region, sorted(p)) for p in largest if not any(p < other for other in largest)]
    return cliques, denials


def _prices(
    matrix: sparse.csc_array, limits: Floats, worth: Floats, most: Floats, steps: int
) -> Floats:
    """Prices for the rows of: maximise `worth @ x`, `matrix @ x <= limits`, `0 <= x <= most`."""
    scale = worth.max()
    program = pdlp.QuadraticProgram()
    program.objective_vector = -worth / scale
    program.constraint_matrix = sparse.csc_matrix(matrix)
    program.constraint_lower_bounds = np.full(len(limits), -np.inf)
    program.constraint_upper_bounds = limits
    program.variable_lower_bounds = np.zeros(len(most))
    program.variable_upper_bounds = most
    settings = solvers_pb2.PrimalDualHybridGradientParams(num_threads=1)
    settings.termination_criteria.iteration_limit = steps
    duals = pdlp.primal_dual_hybrid_gradient(program, settings).dual_solution
    return np.maximum(-duals, 0) * scale if len(duals) else np.zeros(len(limits))
