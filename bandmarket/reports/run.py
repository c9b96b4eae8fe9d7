"""The report on a run."""

from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, pairwise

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
from bandmarket.results.stored import Archive
from bandmarket.results.summary import Summary

_READERS = 2


def run_report(archive: Archive) -> Report:
    summary, plan = archive.summary(), archive.plan
    timeline = Timeline(plan.world.clock, summary.rounds)
    totals = archive.checkpoint.totals["markets"]
    groups = group_agents(plan, {name: sums["value"] for name, sums in totals.items()})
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

    first = next((view for view in views if view.gain() is not None), views[0])
    scenario = plan.scenario
    basis = basis_of(scenario)
    unfinished = (
        f"This run is unfinished: {summary.rounds:,} of its {scenario.rounds:,} rounds are stored, "
        "and every figure is for those. “bandmarket resume” runs the rest."
    )
    return Report(
        subject=f"{scenario.name}: {count(summary.agents, 'agent')}, "
        f"{count(summary.rounds, 'round')} of {duration(scenario.round_minutes)}",
        basis=basis["summary"],
        headline=first.headline(),
        lead=sentences(first.lead(), *(f"{v.headline()}." for v in views if v is not first)),
        tiles=_tiles(summary, views),
        warning=sentences(
            when(summary.rounds < scenario.rounds, unfinished),
            *(f"{capital(fault)}." for fault in archive.known_faults),
        ),
        sections=[
            basis_section(basis),
            Section("What users got", [b for view in views for b in view.outcomes()]),
            Section("Who holds what", [b for view in views for b in view.holdings()]),
            Section("Load and prices", [b for view in views for b in view.load_and_prices()]),
            Section("Profit", [*profit_blocks(views, totals), _markets(views)]),
            Section("Blocking", [b for view in views for b in view.blocking()]),
            Section("Solvers and faults", health.blocks(summary.recoveries)),
            *(Section(view.heading, view.details()) for view in views),
            Section("This run", _provenance(archive, summary)),
        ],
    )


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


def _markets(views: list[MarketView]) -> Table:
    rows = [
        [
            view.heading,
            number(view.groups.sizes.sum()),
            money(view.figures["welfare"]),
            money(view.figures["revenue"]),
            percent(view.gain()),
            percent(view.figures.get("utilisation")),
        ]
        for view in views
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
    if summary.rounds_s:
        hosts = count(summary.actors, "actor") if summary.actors else "one process"
        took = f"{number(summary.startup_s)} s to start, {number(summary.rounds_s)} s of rounds"
        rows.insert(-2, ["Ran on", f"{hosts}: {took}"])
    table = Table("What it takes to repeat it", [], rows, words=(0, 1))
    return [Text(scenario.description), table] if scenario.description else [table]
