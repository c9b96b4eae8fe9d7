"""Profit per agent, over all markets."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.common.money import MICRO
from bandmarket.reports import charts
from bandmarket.reports.charts import Axis, Line
from bandmarket.reports.groups import Group, Groups
from bandmarket.reports.page import Block, Chart, Table, Text
from bandmarket.reports.view import MarketView
from bandmarket.reports.words import count, money, sentences, when

_MOST_AGENTS_APART = 20
_MOST_RANKS = 300


def profit_blocks(views: Sequence[MarketView], totals: Mapping[str, Any]) -> list[Block]:
    world = views[0].plan.world
    value, paid = (
        np.sum([sums[key][: len(world.agents)] for sums in totals.values()], axis=0) / MICRO
        for key in ("value", "charges")
    )
    profit, seen, unit = value - paid, set[str](), views[0].money_unit
    axis = Axis(f"Profit over the run ({unit})")
    blocks: list[Block] = [Text(_verdict(world.agents, profit, views[0].priced))]
    rows, colours = [], []
    for view in views:  # a chart for each, since one market's money can dwarf another's
        groups = _newcomers(view.groups, seen)
        members = [np.array([world.agent_numbers[s.agent] for s in g.seats]) for g in groups]
        if groups:
            blocks.append(_bars(view.heading, groups, [profit[own] for own in members], axis))
        for group, own in zip(groups, members, strict=True):
            rows.append(
                [group.name, group.kind, *(money(f[own].mean()) for f in (value, paid, profit))]
            )
            colours.append(group.colour)
    is_grouped = len(rows) < len(profit)
    if is_grouped:
        blocks.append(_ranking(profit, axis))
    note = sentences(
        "Charges are net of what an agent was paid.",
        when(
            sum(view.groups.sizes.sum() for view in views) > len(profit),
            "An agent that trades in several markets is shown once, with its total.",
        ),
        when(is_grouped, "A group's row is the mean of its agents."),
    )
    headers = ["Agent", "Kind", *(f"{h} ({unit})" for h in ("True value", "Charges", "Profit"))]
    return [
        *blocks,
        Table("Profit is true value less charges", headers, rows, note, (0, 1), colours),
    ]


def _newcomers(own: Groups, seen: set[str]) -> list[Group]:
    """A market's agents but for those `seen`, to which it adds them. Few are shown one by one."""
    groups = []
    for group in own.each:
        new = [seat for seat in group.seats if seat.agent not in seen]
        seen.update(seat.agent for seat in new)
        if own.sizes.sum() <= _MOST_AGENTS_APART or len(new) == 1:
            groups += [Group(seat.agent, group.colour, [seat], group.kind) for seat in new]
        elif new:
            name = group.name if len(new) == len(group.seats) else f"{len(new):,} of {group.name}"
            groups.append(Group(name, group.colour, new, group.kind))
    return groups


def _verdict(agents: list[str], profit: Floats, priced: Callable[[float], str]) -> str:
    best, worst = int(profit.argmax()), int(profit.argmin())
    if len(agents) == 1:
        return f"{agents[0]} made a profit of {priced(profit[0])}."
    if best == worst:
        return f"Each of the {len(agents):,} agents made a profit of {priced(profit[0])}."
    losers = int((profit < 0).sum())
    return (
        f"The {len(agents):,} agents made {priced(profit.sum())} in all. {agents[best]} made the "
        f"most, {priced(profit[best])}, and {agents[worst]} the least, {priced(profit[worst])}. "
        f"{count(losers, 'agent') if losers else 'None'} made a loss."
    )


def _bars(market: str, groups: list[Group], profits: list[Floats], axis: Axis) -> Chart:
    means, colours = [own.mean() for own in profits], [group.colour for group in groups]
    line, note = Line("profit", means, colours), ""
    if any(len(own) > 1 for own in profits):
        low, high = (
            [end(own) if len(own) > 1 else np.nan for own in profits] for end in (min, max)
        )
        line = Line("mean profit", means, colours, low=low, high=high)
        note = "A group's bar is the mean of its agents, with a line from lowest to highest."
    figure = charts.bars([group.name for group in groups], [line], axis)
    return Chart(f"{market}: profit per agent", figure, note)


def _ranking(profit: Floats, axis: Axis) -> Chart:
    ranks = np.unique(np.geomspace(1, len(profit), _MOST_RANKS).round().astype(int))
    trace = charts.curve(ranks, Line("profit", np.sort(profit)[-ranks]))
    note = when(len(ranks) < len(profit), f"The line joins {len(ranks)} of the ranks.")
    x = Axis("Rank (1 is the most profitable; log scale)", log=True)
    return Chart("All agents, ranked", charts.figure([trace], x, axis), note)
