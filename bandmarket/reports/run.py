"""The report on a run."""

from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, pairwise
from typing import Any, NamedTuple

from bandmarket.common.money import to_micro
from bandmarket.protocols.rows import Tables
from bandmarket.reports.basis import basis_of, basis_section
from bandmarket.reports.groups import group_agents
from bandmarket.reports.health import Health
from bandmarket.reports.page import Block, Report, Section, Table, Text
from bandmarket.reports.profit import profit_blocks
from bandmarket.reports.timeline import Timeline
from bandmarket.reports.view import MarketView, Wanted, view_of
from bandmarket.reports.words import (
    capital,
    count,
    duration,
    money,
    number,
    percent,
    sentences,
    when,
)
from bandmarket.results.archive import Archive
from bandmarket.results.summary import Summary

_READERS = 2


class _Stage(NamedTuple):
    """The bidding of a market that comes first, or the rounds in which time passes."""

    views: list[MarketView]
    health: list[Block]
    totals: dict[str, Any]


def _read(archive: Archive, summary: Summary, colours: dict[str, str]) -> _Stage:
    plan = archive.plan
    timeline = Timeline(plan.world.clock, summary.rounds)
    totals = archive.checkpoint.totals["markets"]
    groups = group_agents(plan, {name: sums["value"] for name, sums in totals.items()}, colours)
    views = [
        view_of(market)(name, plan, summary.markets[name], groups[name], timeline)
        for name, market in plan.markets.items()
    ]
    health = Health(plan, timeline, [view.heading for view in views])
    wanted = [each for view in views for each in view.wanted() + view.wanted_for_money()]
    for tables in _commits(archive, wanted + health.wanted()):
        health.add(tables)
        for view in views:
            view.add(tables)
            view.add_money(tables)
    return _Stage(views, health.blocks(summary.recoveries), totals)


def run_report(whole: Archive) -> Report:
    archive, colours = whole.latest, dict[str, str]()
    summary, scenario, is_bidding = archive.summary(), archive.scenario, archive.plan.is_bidding
    views, health, totals = _read(archive, summary, colours)
    earlier: list[MarketView] = []
    details = [Section(view.heading, view.details()) for view in views]
    if archive.bidding:
        (view,), checks, _ = _read(archive.bidding, archive.bidding.summary(), colours)
        share = Text(_share_of_term(view, summary))
        earlier, totals = [view], totals | _charged_earlier(archive, summary)
        details.insert(0, Section(view.heading, [share, *view.details()]))
        health = [Text("In the bidding:"), *checks, Text("After the bidding:"), *health]

    first = next((view for view in views if view.gain() is not None), views[0])
    others = [f"{view.headline()}." for view in earlier + views if view is not first]
    basis = basis_of(scenario)
    unfinished = (
        f"This run is unfinished: {whole.progress()} are stored, "
        "and every figure is for those. “bandmarket resume” runs the rest."
    )
    length = "bidding" if is_bidding else duration(scenario.round_minutes)
    over_time = [] if is_bidding else views
    return Report(
        subject=f"{scenario.name}: {count(summary.agents, 'agent')}, "
        f"{count(summary.rounds, 'round')} of {length}",
        basis=basis["summary"],
        headline=first.headline(),
        lead=sentences(first.lead(), *others),
        tiles=_tiles(summary, views + earlier),
        warning=sentences(
            when(not whole.is_complete, unfinished),
            *(f"{capital(fault)}." for fault in archive.known_faults),
        ),
        sections=[
            basis_section(basis),
            *(details if is_bidding else []),
            Section("What users got", [b for view in over_time for b in view.outcomes()]),
            Section("Who holds what", [b for view in over_time for b in view.holdings()]),
            Section("Load and prices", [b for view in over_time for b in view.load_and_prices()]),
            Section("Profit", [*profit_blocks(views, totals), _markets(views + earlier, summary)]),
            Section("Blocking", [b for view in over_time for b in view.blocking()]),
            Section("Solvers and faults", health),
            *([] if is_bidding else details),
            Section("This run", _provenance(archive, summary)),
        ],
    )


def _share_of_term(view: MarketView, summary: Summary) -> str:
    own = summary.markets[next(iter(view.plan.markets))]
    return sentences(
        view.lead(),
        "Money in this section is for the licences' whole term. The rest of this page counts the",
        f"{view.priced(own['revenue'])} of these payments that falls on the time simulated, and",
        "counts what the spectrum was used for instead of what its winners expected of it.",
    )


def _charged_earlier(archive: Archive, summary: Summary) -> dict[str, Any]:
    """As totals of the later markets' agents."""
    handover, accounts = archive.handover, archive.plan.labels["agent"]
    assert handover is not None
    share = summary.markets[handover.market]["share_of_term"]
    charges = to_micro([share * handover.charges.get(agent, 0) for agent in accounts])
    return {handover.market: {"value": 0 * charges, "charges": charges}}


def _commits(archive: Archive, wanted: Wanted) -> Iterator[Tables]:
    """Only the columns wanted: the lists of bids and values are most of a run's bytes."""
    names: dict[str, set[str]] = defaultdict(set)
    for table, columns in wanted:
        names[table].update(columns)
    tables = [table for table in archive.plan.layouts if table in names]
    # Parquet is decoded outside Python's lock, so the next commit is read while this one is used.
    with ThreadPoolExecutor(_READERS) as pool:
        asked = (
            {table: pool.submit(archive.rows, table, place, names[table]) for table in tables}
            for place, commit in enumerate(archive.commits)
            if commit.rounds
        )
        for current, _ in pairwise(chain(asked, [{}])):
            yield {table: rows.result() for table, rows in current.items()}


def _tiles(summary: Summary, views: list[MarketView]) -> dict[str, str]:
    gains = {
        when(len(views) > 1, f"{view.heading.lower()}: ") + "gain over static allocation": when(
            gain >= 1e-5, "+"
        )
        + percent(gain)
        for view in views
        if (gain := view.gain()) is not None
    }
    welfare = "welfare" + when(len(views) > 1, ", all markets")
    tiles = {name: text for view in views for name, text in view.tiles().items()} | gains
    for name, amount in ((welfare, summary.welfare), ("paid by buyers", summary.revenue)):
        tiles[f"{name} ({views[0].money_unit})"] = money(amount)
    return tiles


def _markets(views: list[MarketView], summary: Summary) -> Table:
    rows = [
        [
            view.heading,
            number(view.groups.sizes.sum()),
            money(counted["welfare"]),
            money(counted["revenue"]),
            percent(view.gain()),
            percent(view.figures.get("utilisation")),
        ]
        for view, counted in zip(views, summary.markets.values(), strict=True)
    ]
    unit = views[0].money_unit
    headers = ["Market", "Agents", f"Welfare ({unit})", f"Paid by buyers ({unit})"]
    headers += ["Gain over static", "Utilisation"]
    note = (
        "Welfare is the true value that the agents got. Money is for the whole run. A static "
        "allocation is one that never changes, chosen with hindsight."
    )
    return Table("By market", headers, rows, note)


def _provenance(archive: Archive, summary: Summary) -> list[Block]:
    manifest, scenario = archive.manifest, archive.scenario
    rows = [
        ["Scenario", scenario.name],
        ["Seed", str(scenario.seed)],
        ["Islands", f"{len(archive.plan.world.islands):,}"],
        ["Simulated", duration(summary.rounds * scenario.round_minutes)],
        ["Started", manifest["created"]],
        ["Digest", summary.digest],
        ["Versions", ", ".join(f"{name} {v}" for name, v in manifest["packages"].items())],
    ]
    if archive.plan.is_bidding:  # no time passes in it
        rows = [row for row in rows if row[0] != "Simulated"]
    if summary.rounds_s:
        hosts = count(summary.actors, "actor") if summary.actors else "one process"
        took = f"{number(summary.startup_s)} s to start, {number(summary.rounds_s)} s of rounds"
        rows.insert(-2, ["Ran on", f"{hosts}: {took}"])
    table = Table("What it takes to repeat it", [], rows, words=(0, 1))
    return [Text(scenario.description), table] if scenario.description else [table]
