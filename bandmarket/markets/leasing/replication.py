"""The merchant-leasing paper's Figures 2-9. Its text gives claims about them, but no values."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from bandmarket.common.arrays import Array, Floats
from bandmarket.common.streams import generator
from bandmarket.markets.findings import Finding, Plot, Replication
from bandmarket.markets.leasing.paper_setup import (
    PNOS,
    QUALITY,
    SELLING_PRICE,
    Cells,
    problem_one,
    problem_two,
)
from bandmarket.radio.erlang import erlang_b
from bandmarket.radio.overflow.cell import SharedCell
from bandmarket.radio.overflow.chain import chain_blocking
from bandmarket.radio.overflow.printed import printed_blocking

CITATION = (
    "M. Asaduzzaman, R. Abozariba and M. N. Patwary, Dynamic Spectrum Sharing Optimization and "
    "Post-optimization Analysis with Multiple Operators in Cellular Networks"
)
_CELLS = 100
_MANY_CELLS = 100_000
_OPERATORS = ("SNO 1", "SNO 2", "PNO 1", "PNO 2", "PNO 3")
_ASSUMED = f"selling price {SELLING_PRICE:g} and quality {QUALITY[0]:g}-{QUALITY[1]:g} assumed"
_NO_VALUES = "the paper gives no values"
_CHANCE_TOLERANCE = 0.005
"""Over three standard errors of a share of `_MANY_CELLS`."""
_COST, _PROFIT = "cost (money units)", "profit (money units)"
_TARGET = "target blocking (probability)"

Parts = Iterator[Finding | Plot]


def replicate() -> Replication:
    experiments = (
        _cost_by_cell,
        _cost_by_target,
        _luck_of_the_heuristic,
        _profit_by_cell,
        _profit_by_budget,
        _profit_by_band_type,
        _closed_form,
        _blocking_by_pno_load,
        _blocking_by_shared_capacity,
    )
    parts = [part for experiment in experiments for part in experiment()]
    findings = [part for part in parts if isinstance(part, Finding)]
    return Replication(CITATION, findings, [part for part in parts if isinstance(part, Plot)])


def _claim(where: str, subject: str, paper: str, ours: str, holds: Any, cause: str = "") -> Finding:
    return Finding(where, subject, paper, ours, bool(holds), "" if holds else cause)


def _illustration(where: str, subject: str, paper: str, ours: str, why: str) -> Finding:
    return Finding(where, subject, paper, ours, None, why)


def _plot(title: str, x_label: str, y_label: str, x: Array, lines: dict[str, Array]) -> Plot:
    return Plot(title, x_label, y_label, x.tolist(), {k: v.tolist() for k, v in lines.items()})


def _over_cells(title: str, y_label: str, optimal: Floats, heuristic: Floats, total: bool) -> Plot:
    lines = {"optimal": optimal, "heuristic": heuristic}
    if total:
        lines = {name: line.cumsum() for name, line in lines.items()}
    x_label = "number of cells" if total else "cell"
    return _plot(title, x_label, y_label, np.arange(1, _CELLS + 1), lines)


def _cost_by_cell() -> Parts:
    cells, many = problem_one(_CELLS), problem_one(_MANY_CELLS)
    best, lucky = cells.buy("min-cost"), cells.buy("random")
    saving = lucky.cost - best.cost
    means = [many.buy(rule).cost.mean() for rule in ("min-cost", "random")]
    yield _over_cells("Figure 2a: cost per cell", _COST, best.cost, lucky.cost, False)
    yield _over_cells("Figure 2b: total cost", _COST, best.cost, lucky.cost, True)
    yield _over_cells("Figure 4: channels leased", "channels", best.units, lucky.units, True)
    yield _illustration(
        "Figure 2a",
        "cost of optimal against heuristic buying",
        "lower",
        f"lower in {(saving > 0).sum()} of {_CELLS} cells and higher in {(saving < 0).sum()}; "
        f"over {_MANY_CELLS:,} cells {means[0]:.1f} against {means[1]:.1f}, "
        f"{1 - means[0] / means[1]:.1%} less",
        f"{_NO_VALUES}, and the cheapest purchase cannot cost more than another",
    )
    yield _illustration(
        "Figure 2b",
        "saving as cells are added",
        "grows",
        f"{saving[:10].sum():g} at 10 cells, {saving.sum():g} at {_CELLS}",
        f"{_NO_VALUES}, and a sum of savings that cannot be negative cannot fall",
    )
    yield _illustration(
        "Figure 4",
        "channels leased by the two algorithms",
        "equal",
        f"{best.units.sum():g} and {lucky.units.sum():g}",
        "both algorithms are defined to lease what is required, or all there is",
    )


def _cost_by_target() -> Parts:
    targets = np.array([0.001, 0.01, *np.arange(1, 19) / 20])
    cells = replace(problem_one(_CELLS).first_repeated(len(targets)), target_blocking=targets)
    best, lucky = cells.buy("min-cost").cost, cells.buy("random").cost
    lines = {"optimal": best, "heuristic": lucky}
    yield _plot("Figure 3: cost in one cell", _TARGET, _COST, targets, lines)
    yield _claim(
        "Figure 3",
        "cost as the target blocking nears 0",
        "rises; optimal is lower at most points",
        f"{best[-1]:g} at 0.9, {best[0]:g} at 0.001; lower at {(best < lucky).sum()} of "
        f"{len(targets)} points",
        (np.diff(best) <= 0).all() and lucky[0] > lucky[-1] and (best < lucky).mean() > 0.5,
    )


def _luck_of_the_heuristic() -> Parts:
    """The three cases of equation 14. Prices all differ, so that one purchase is the cheapest."""
    prices = np.tile(np.arange(3, 3 + PNOS), (_MANY_CELLS, 1))
    prices = generator("equation 14").permuted(prices, axis=1)
    cells = replace(problem_one(_MANY_CELLS), price=prices)
    subject = "chance that the heuristic is optimal, when"
    share = _share_optimal(replace(cells, available=cells.available + 20))
    yield _claim(
        "Equation 14",
        f"{subject} any PNO can meet the need",
        f"{1 / PNOS:g}",
        f"{share:.3f}",
        abs(share - 1 / PNOS) < _CHANCE_TOLERANCE,
    )
    share = _share_optimal(replace(cells, available=cells.available * 2 // 5))
    yield _illustration(
        "Equation 14",
        f"{subject} all PNOs together have no more than is needed",
        "1",
        f"{share:.3f}",
        "both algorithms are then defined to lease all there is",
    )

    # Table I's own cells are the middle case: 17 are required, and each PNO has 5 to 10.
    share, (every, minimal) = _share_optimal(cells), _one_over_the_subsets(cells)
    yield _claim(
        "Equation 14",
        f"{subject} it takes several PNOs to meet the need",
        f"one over the number of sets of PNOs that meet it: {every:.3f} on average, or "
        f"{minimal:.3f} counting only sets with no PNO to spare",
        f"{share:.3f}",
        min(abs(share - every), abs(share - minimal)) < _CHANCE_TOLERANCE,
        f"Algorithm 2 draws one of {PNOS} starting points and not a set, and often none of them "
        "leads to the cheapest purchase",
    )


def _share_optimal(cells: Cells) -> float:
    return float((cells.buy("random").cost == cells.buy("min-cost").cost).mean())


def _one_over_the_subsets(cells: Cells) -> tuple[float, float]:
    """The mean over cells, for all sets of PNOs that meet the need and for the minimal ones."""
    sets = np.array(list(product((False, True), repeat=PNOS)))
    meets = cells.available @ sets.T >= cells.required()[:, None]
    is_inside = (sets[:, None] <= sets).all(axis=2)
    is_minimal = meets & (meets @ is_inside.astype(float) == 1)
    return (1 / meets.sum(axis=1)).mean(), (1 / is_minimal.sum(axis=1)).mean()


def _profit_by_cell() -> Parts:
    cells = problem_two(_CELLS)
    best, lucky = cells.buy("max-profit"), cells.buy("random")
    gain = best.profit - lucky.profit
    yield _over_cells("Figure 5a: profit per cell", _PROFIT, best.profit, lucky.profit, False)
    yield _over_cells("Figure 5b: total profit", _PROFIT, best.profit, lucky.profit, True)
    yield _over_cells("Figure 7: channels leased", "channels", best.units, lucky.units, True)
    printed = SELLING_PRICE * -np.exp(-cells.quality) - cells.price
    yield _claim(
        "Equation 22",
        "profit on a leased unit",
        "always positive",
        f"{printed.min():.1f} to {printed.max():.1f} as printed",
        printed.min() > 0,
        "the printed revenue is negative; we use β(1 - exp(-θ))",
    )
    yield _claim(
        "Figure 5",
        f"profit of optimal against heuristic buying ({_ASSUMED})",
        "substantially higher, which we read as by 10% or more",
        f"{best.profit.mean():.1f} against {lucky.profit.mean():.1f} a cell",
        gain.min() >= 0 and gain.sum() > 0.1 * lucky.profit.sum(),
    )
    blocking = erlang_b(cells.offered_load, cells.owned + best.units)
    yield _claim(
        "Section IV-B",
        "grade of service within the budget",
        "acceptable, with a target of 0.01",
        f"mean blocking {blocking.mean():.2f}; {(blocking <= 0.01).sum()} cells meet the target",
        blocking.mean() <= 0.01,
        f"Table I's budget buys at most {best.units.max():g} channels, and the mean cell requires "
        f"{cells.required().mean():.0f}",
    )
    yield _claim(
        "Figure 7",
        "channels leased by optimal against heuristic buying",
        "more",
        f"{best.units.sum():g} against {lucky.units.sum():g}",
        best.units.sum() > lucky.units.sum(),
    )


def _profit_by_budget() -> Parts:
    budgets, targets = np.arange(0.0, 251, 10), np.array([0.01, 0.2, 0.4, 0.6, 0.8])
    cells = replace(problem_two(_CELLS).first_repeated(len(targets)), target_blocking=targets)
    profit = np.array([replace(cells, budget=b).buy("max-profit").profit for b in budgets]).T
    lines = {f"target {target:g}": line for target, line in zip(targets, profit, strict=True)}
    yield _plot("Figure 6: profit in one cell", "budget (money units)", _PROFIT, budgets, lines)
    level_from = budgets[profit[-1].argmax()]
    yield _illustration(
        "Figure 6",
        "profit as budget and demand grow",
        "rises, then levels off",
        f"{profit[0, -1]:.0f} at target 0.01 and budget 250; at target 0.8, level at "
        f"{profit[-1, -1]:.0f} from a budget of {level_from:g}",
        f"{_NO_VALUES}, and an optimum cannot fall when its limits are loosened",
    )


def _profit_by_band_type() -> Parts:
    cells, band_types = 10, 3
    for budget in (50.0, 500.0):
        drawn = replace(problem_two(cells * band_types), budget=budget)
        best, lucky = (
            drawn.buy(rule).profit.reshape(band_types, cells) for rule in ("max-profit", "random")
        )
        lines = {
            f"{name}, band type {band_type + 1}": profit[band_type]
            for band_type in range(band_types)
            for name, profit in (("optimal", best), ("heuristic", lucky))
        }
        title = f"Figure 8: profit at a budget of {budget:g}"
        yield _plot(title, "cell", _PROFIT, np.arange(1, cells + 1), lines)
        ratio = best.sum(axis=1) / lucky.sum(axis=1)
        yield _illustration(
            "Figure 8",
            f"optimal profit on each of three band types, budget {budget:g}",
            "above the heuristic",
            ", ".join(f"{each - 1:+.0%}" for each in ratio),
            f"{_NO_VALUES}, and the most profitable purchase cannot earn less than another",
        )


def _table_two(channels: Sequence[int], pools: Sequence[int], load: Sequence[float]) -> SharedCell:
    reach = np.array([sum(pools), sum(pools), *pools])
    loads = np.array(load, np.float64)
    return SharedCell(np.arange(5) >= 2, np.array(channels), reach, loads, np.ones(5))


def _figure_9a_cell(progress: float) -> SharedCell:
    pno_loads = [1 + progress * (highest - 1) for highest in (5, 7, 8)]
    return _table_two([2, 2, 5, 5, 5], [2, 2, 2], [1, 5, *pno_loads])


def _figure_9b_cell(step: int) -> SharedCell:
    """Table II gives ranges without a direction. As in the text, PNOs empty and share more."""
    own, shared, sno_load = round(7 - 1.2 * step), 1 + step, 5 + step
    loads = [sno_load, sno_load, 5 - step, 2, 6 - step]
    return _table_two([3, 2, own, 4, own], [shared, 1, shared], loads)


def _both_ways(
    figure: str, x_label: str, x: Array, cells: list[SharedCell]
) -> tuple[Floats, Floats, list[Plot]]:
    """Blocking by operator and cell, from the printed formula and from the chain."""
    printed = np.array([printed_blocking(cell) for cell in cells]).T
    chain = np.array([chain_blocking(cell) for cell in cells]).T
    plots = [
        _plot(
            f"{figure}: blocking by {method}",
            x_label,
            "blocking (probability)",
            x,
            dict(zip(_OPERATORS, blocking, strict=True)),
        )
        for method, blocking in (("the printed formula", printed), ("the chain", chain))
    ]
    return printed, chain, plots


def _closed_form() -> Parts:
    cell = _figure_9a_cell(1.0)
    printed, chain = printed_blocking(cell), chain_blocking(cell)
    yield _claim(
        "Theorem 1",
        "blocking of SNO 2 in Table II, at the highest loads of Figure 9a",
        f"{printed[1]:.4f} by equations 28-38, said to solve the chain",
        f"{chain[1]:.4f} by solving the chain of equation 27",
        np.allclose(printed, chain, atol=1e-4),
        "the closed form counts a number of calls once for each way of placing them, and "
        "equation 37 leaves out the other SNO's calls",
    )


def _blocking_by_pno_load() -> Parts:
    progress = np.linspace(0, 1, 5)
    cells = [_figure_9a_cell(each) for each in progress]
    printed, chain, plots = _both_ways("Figure 9a", "load of PNO 1 (E)", 1 + 4 * progress, cells)
    yield from plots
    yield _claim(
        "Figure 9a",
        "blocking of the SNOs as the PNOs' load rises",
        "rises",
        f"SNO 2 from {chain[1, 0]:.3f} to {chain[1, -1]:.3f} "
        f"(printed formula: {printed[1, 0]:.3f} to {printed[1, -1]:.3f})",
        np.diff(chain[:2]).min() > 0,
    )


def _blocking_by_shared_capacity() -> Parts:
    steps = np.arange(6)
    cells = [_figure_9b_cell(step) for step in steps.tolist()]
    x_label = "channels shared by each of PNOs 1 and 3"
    printed, chain, plots = _both_ways("Figure 9b", x_label, steps + 1, cells)
    yield from plots
    yield _claim(
        "Figure 9b",
        "blocking of the SNOs as the PNOs empty and share more",
        "falls",
        f"SNO 1 from {chain[0, 0]:.3f} to {chain[0, -1]:.3f}, while its load doubles",
        (chain[:2, -1] < chain[:2, 0]).all(),
    )
    yield _claim(
        "Figure 9b",
        "blocking of PNO 2, whose load and channels stay the same",
        "not affected, which we read as to within 5% of its value",
        f"{chain[3].min():.3f} to {chain[3].max():.3f} "
        f"(printed formula: {printed[3].min():.3f} to {printed[3].max():.3f})",
        np.ptp(chain[3]) < 0.05 * chain[3].mean(),
        "the SNOs' calls fill its shared channel more or less often as the other pools change",
    )
