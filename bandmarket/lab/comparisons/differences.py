"""Each figure's difference between an alternative and the base, paired by seed."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bandmarket.lab.statistics import interval
from bandmarket.markets.figures import MONEY, Figure, figures_of
from bandmarket.markets.schema import Scenario

_OF_THE_WHOLE_RUN = ("welfare", "revenue")
_PROFIT, _MOST_PROFITS = "(profit)", 12
_ROUNDING = 1e-9
"""Summaries keep nine decimals, and sums of floats about as many digits."""

Row = dict[str, Any]
_Key = tuple[str, str]
"""A market, or `_PROFIT`, or nothing for the whole run; and the figure or the agent."""


class Runs(NamedTuple):
    name: str
    scenario: Scenario
    by_seed: dict[int, Any]
    """Their summaries."""


def differences(cases: Sequence[Runs]) -> list[Row]:
    """The first case is the base. A figure that some run lacks is left out of that comparison."""
    currency = next(filter(None, (case.scenario.currency for case in cases)), None)
    pairs = [_figures_of_both(cases[0], case) for case in cases[1:]]
    names = _names([key for pair in pairs for runs in pair for key in runs[0]])
    rows = []
    for case, pair in zip(cases[1:], pairs, strict=True):
        for key, (name, figure) in names.items():
            before, after = (np.array([run.get(key) for run in own], float) for own in pair)
            if np.isnan([before, after]).any():
                continue
            is_rounding = np.allclose(after, before, rtol=_ROUNDING, atol=_ROUNDING)
            change = interval((after - before) * (not is_rounding) + 0.0)
            rows.append(
                {
                    "case": case.name,
                    "figure": name,
                    "title": figure.title,
                    "unit": figure.unit_in(currency),
                    "base": float(before.mean()),
                    "alternative": float(after.mean()),
                    "difference": round(change.pop("mean") or 0, 12) + 0.0,
                    **change,
                    "finding": "same" if is_rounding else _finding(change["low"], change["high"]),
                }
            )
    return rows


def _finding(low: float | None, high: float | None) -> str:
    if low is None or high is None or low <= 0 <= high:
        return "unclear"
    return "higher" if low > 0 else "lower"


def _figures_of_both(*both: Runs) -> list[list[dict[_Key, Any]]]:
    """By case and seed."""
    auctions = filter(None, (case.scenario.auction for case in both))
    mergers = [merger for auction in auctions for merger in auction.mergers]
    return [[dict(_figures(own, mergers)) for own in case.by_seed.values()] for case in both]


def _figures(
    summary: Mapping[str, Any], mergers: Sequence[Sequence[str]]
) -> Iterator[tuple[_Key, Any]]:
    """Networks that are still apart also have the profit that they make together."""
    markets, profit = summary["markets"], summary["profit"]
    yield from ((("", name), summary[name]) for name in _OF_THE_WHOLE_RUN)
    for market, figures in markets.items():
        yield from (
            ((market, name), figures[name]) for name in figures_of(market) if name in figures
        )
    if len(profit) <= _MOST_PROFITS:
        yield from (((_PROFIT, agent), own) for agent, own in profit.items())
    for parts in mergers:
        # A part keeps its own account in any other market.
        accounts = [name for name in ("+".join(parts), *parts) if name in profit]
        if "+".join(parts) in accounts or len(accounts) == len(parts):
            yield (_PROFIT, "+".join(parts)), sum(profit[name] for name in accounts)
            yield from (((_PROFIT, name), None) for name in parts if accounts[0] not in parts)


def _names(keys: list[_Key]) -> dict[_Key, tuple[str, Figure]]:
    """A figure goes by its own name in the first market that has it, and else by MARKET.NAME."""
    markets = {market for market, _ in keys} - {"", _PROFIT}
    names: dict[_Key, tuple[str, Figure]] = {}
    for market, name in dict.fromkeys(keys):
        if market == _PROFIT:
            names[market, name] = f"profit.{name}", Figure(f"Profit of {name}", MONEY)
        elif not (market and len(markets) == 1 and name in _OF_THE_WHOLE_RUN):
            figure = figures_of(market)[name]
            is_taken = any(own == name for own, _ in names.values())
            title = f"{figure.title} ({market})" if market and len(markets) > 1 else figure.title
            names[market, name] = (
                f"{market}.{name}" if is_taken else name,
                Figure(title, figure.unit),
            )
    return names


def survival(rows: list[Row], sensitivity: list[Row], variations: Sequence[str]) -> list[Row]:
    """A finding survives if every variation leads to the same one.

    A variation that fails it may only have left it within chance. One that reverses it has a mean
    difference of another sign.
    """
    varied = {(row["case"], row["figure"], row["variation"]): row for row in sensitivity}
    judged = []
    for row in rows:
        own = {name: varied.get((row["case"], row["figure"], name)) for name in variations}
        fails = [name for name, it in own.items() if not it or it["finding"] != row["finding"]]
        sizes = [it["difference"] for it in (row, *own.values()) if it]
        reversals = [
            name
            for name in fails
            if (it := own[name]) and np.sign(it["difference"]) != np.sign(row["difference"])
        ]
        is_finding = row["finding"] != "unclear"
        judged.append(
            row
            | {"least": min(sizes), "most": max(sizes)}
            | {"survives": not fails if is_finding else None, "fails_with": fails * is_finding}
            | {"reversed_with": reversals * is_finding}
        )
    return judged
