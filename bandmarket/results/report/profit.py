"""Profit per agent, over all markets."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.money import MICRO
from bandmarket.markets.plan import Plan
from bandmarket.results.report import charts
from bandmarket.results.report.cast import Cast, Group, kind_of
from bandmarket.results.report.charts import Axis, Line
from bandmarket.results.report.page import Block, Chart, Table, Text
from bandmarket.results.report.words import count, money, sentences

_MOST_AGENTS_APART = 20
_MOST_RANKS = 300
_AXIS = Axis("Profit over the run (money units)")


def profit_blocks(plan: Plan, casts: Mapping[str, Cast], totals: Mapping[str, Any]) -> list[Block]:
    agents = plan.world.agents
    value, paid = (
        np.sum([sums[key][: len(agents)] for sums in totals.values()], axis=0) / MICRO
        for key in ("value", "charges")
    )
    profit, groups = value - paid, _groups(plan, casts)
    members = [np.array([plan.world.agent_numbers[s.agent] for s in g.seats]) for g in groups]
    names, colours = [group.name for group in groups], [group.colour for group in groups]
    rows = [
        [g.name, kind_of(g.seats[0]), *(money(each[own].mean()) for each in (value, paid, profit))]
        for g, own in zip(groups, members, strict=True)
    ]
    is_grouped = len(groups) < len(agents)
    note = "Charges are net: what an agent was paid counts against them."
    note = sentences(note, "A group's row is the mean of its agents." * is_grouped)
    headers = ["Agent", "Kind", "True value", "Charges", "Profit"]
    return [
        Text(_verdict(agents, profit)),
        _bars(names, colours, members, profit),
        *([_ranking(profit)] if is_grouped else []),
        Table("Profit is true value less charges", headers, rows, note, (0, 1), colours),
    ]


def _groups(plan: Plan, casts: Mapping[str, Cast]) -> list[Group]:
    """Each agent once, as it is drawn in the first of its markets."""
    seen, groups = set[str](), []
    for group in (group for cast in casts.values() for group in cast.groups):
        new = [seat for seat in group.seats if seat.agent not in seen]
        seen.update(seat.agent for seat in new)
        if len(plan.world.agents) <= _MOST_AGENTS_APART or len(new) == 1:
            groups += [Group(seat.agent, group.colour, [seat]) for seat in new]
        elif new:
            name = group.name if len(new) == len(group.seats) else f"{len(new):,} of {group.name}"
            groups.append(Group(name, group.colour, new))
    return groups


def _verdict(agents: list[str], profit: Floats) -> str:
    best, worst = int(profit.argmax()), int(profit.argmin())
    if len(agents) == 1:
        return f"{agents[0]} made a profit of {money(profit[0])}."
    if best == worst:
        return f"Each of the {len(agents):,} agents made a profit of {money(profit[0])}."
    losers = int((profit < 0).sum())
    return (
        f"The {len(agents):,} agents made {money(profit.sum())} in all. {agents[best]} made the "
        f"most, {money(profit[best])}, and {agents[worst]} the least, {money(profit[worst])}. "
        f"{count(losers, 'agent') if losers else 'None'} made a loss."
    )


def _bars(names: list[str], colours: list[str], members: list[Ints], profit: Floats) -> Chart:
    means = [profit[own].mean() for own in members]
    line, note = Line("profit", means, colours), ""
    if len(names) < len(profit):
        low, high = (
            [end(profit[own]) if len(own) > 1 else np.nan for own in members]
            for end in (np.min, np.max)
        )
        line = Line("mean profit", means, colours, low=low, high=high)
        note = (
            "A group's bar is the mean of its agents, with a line from the lowest to the highest."
        )
    return Chart("Profit per agent", charts.bars(names, [line], _AXIS), note)


def _ranking(profit: Floats) -> Chart:
    ranks = np.linspace(0, len(profit) - 1, min(len(profit), _MOST_RANKS)).round().astype(int)
    trace = charts.curve(ranks + 1, Line("profit", np.sort(profit)[::-1][ranks]))
    note = f"{len(ranks)} evenly spaced ranks are drawn." * (len(ranks) < len(profit))
    figure = charts.figure([trace], Axis("Rank (1 is the most profitable agent)"), _AXIS)
    return Chart("All agents, ranked", figure, note)
