"""Strategies against each other: each agent plays each, while its rivals play each in turn.

So all of them meet the same agents, rivals and random numbers, and their differences are paired.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, islice, product
from os import PathLike
from typing import Any

import numpy as np

from bandmarket.agents.strategies.catalogue import find_strategy
from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError, StrategyError, warn
from bandmarket.common.frames import plain
from bandmarket.common.result import Result
from bandmarket.common.user_code import UserCode
from bandmarket.common.user_code.objects import objects_in, with_objects
from bandmarket.common.validation import (
    as_count,
    require_known,
    require_no_objects_by_name,
    require_unique,
    validate,
)
from bandmarket.lab.cases import (
    MOST_CASES,
    Case,
    earlier_results_named,
    require_size,
    run_cases,
    warn_of_mishaps,
)
from bandmarket.lab.equilibria import equilibria
from bandmarket.lab.games import replicator
from bandmarket.lab.lineups import Game, Lineup
from bandmarket.lab.records import experiment_folder, keep
from bandmarket.lab.statistics import interval
from bandmarket.markets.plan import Plan
from bandmarket.reports.basis import basis_of, payment_rule
from bandmarket.runtime.driver import Progress
from bandmarket.runtime.hosting import Hosting
from bandmarket.scenario.choices import GivenCode, StrategyChoice
from bandmarket.scenario.loading import Draft, ScenarioSource

_BUILT_IN_BY_DEFAULT = 4
_MOST_SEATS_TRIED = 6


@dataclass(frozen=True)
class SeatGroup:
    """The agents of one kind, whose seats the strategies take."""

    market: str
    kind: str
    field: str
    """The dotted key of their list in the scenario."""
    agents: list[str]
    members: list[dict[str, Any]]
    absorbed: list[dict[str, Any]]
    """The entries that a merger has made part of another agent."""

    @classmethod
    def of(cls, plan: Plan, market: str, kind: str) -> "SeatGroup":
        seats = [s for s in plan.markets[market].seats if s.kind == kind and s.region == 0]
        written = {member.name: member for member in plan.written_section(market).members()}
        members = [
            written[seat.member.name].model_dump(mode="json", by_alias=True)
            | {
                "name": seat.agent if seat.member.count > 1 else seat.member.name,
                "count": 1,
                "strategy": seat.strategy and seat.strategy.model_dump(),
            }
            for seat in seats
        ]
        seated = {seat.member.name for seat in seats}
        absorbed = [
            with_objects(member.model_dump(mode="json", by_alias=True), objects_in(member))
            for own_kind, member in plan.written_section(market).by_kind()
            if own_kind == kind and member.name not in seated
        ]
        field = f"{plan.field_of(market)}.{kind}"
        return cls(market, kind, field, [seat.agent for seat in seats], members, absorbed)

    @property
    def tried(self) -> list[int]:
        seats = len(self.agents)
        return np.linspace(0, seats - 1, min(seats, _MOST_SEATS_TRIED)).round().astype(int).tolist()

    def lineup(self, own: int, field: int, seat: int) -> Lineup:
        return tuple(own if other == seat else field for other in range(len(self.agents)))

    def seated(self, choices: Sequence[StrategyChoice]) -> dict[str, Any]:
        pairs = zip(self.members, choices, strict=True)
        members = [{**member, "strategy": choice.model_dump()} for member, choice in pairs]
        return {self.field: members + self.absorbed}


def tournament(
    scenario: ScenarioSource = None,
    strategies: Sequence[GivenCode] | None = None,
    *,
    seats: str | None = None,
    seeds: int = 5,
    search_runs: int = 500,
    overrides: Mapping[str, Any] | None = None,
    runtime: str = "ray",
    address: str | None = None,
    out: str | PathLike[str] | None = None,
    fresh: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Compare strategies among the agents of one kind, `seats`, such as `cdma` or `pno`.

    By default these are the first built-in strategies and those that the scenario names, for the
    first kind of agent that suits them all. The first strategy is the baseline. At most
    `search_runs` further runs go to checking equilibria, and to finding those in which agents
    play different strategies. Runs that `out` already holds are reused, unless `fresh` is set.
    The result's `strategies` has each one's `profit`, with its interval from `low` to `high`;
    `differences` compares them in pairs, and `profiles` has the candidates for equilibrium.
    """
    hosting, draft = Hosting(runtime, address), Draft.of(scenario).changed(overrides)
    seeds, search_runs = as_count(seeds, "seeds"), as_count(search_runs, "search_runs")
    if seeds < 2:
        raise InputError(f"an interval needs --seeds of 2 or more, not {seeds}")
    if not 0 <= search_runs <= MOST_CASES:
        raise InputError(f"--search-runs must be from 0 to {MOST_CASES:,}, not {search_runs:,}")
    plan = Plan.of(draft)
    warn(*plan.warnings)
    if isinstance(strategies, str) or callable(strategies):
        raise InputError("a tournament needs a list of two strategies or more")
    require_no_objects_by_name(strategies, "a tournament's strategies")
    listed = plain([] if strategies is None else list(strategies))
    choices = [validate(StrategyChoice, s, "strategy", draft.inputs) for s in listed]
    market, kind = _kind_of_seat(plan, seats, choices)
    plan = plan.stage_of(market)
    group = SeatGroup.of(plan, market, kind)
    choices = choices or _default_choices(plan, group)
    names = _labels(choices)
    matches = list(product(range(len(choices)), range(len(choices)), group.tried))
    lineups = list(dict.fromkeys(group.lineup(*match) for match in matches))
    require_size(len(lineups), seeds)
    played: dict[Lineup, list[Any]] = {}
    reused: list[bool] = []

    def cases(lineup: Lineup) -> list[Case]:
        variant = Case.of(draft, group.seated([choices[number] for number in lineup]))
        return [variant.seeded(replication) for replication in range(seeds)]

    def stop(case: Case, error: str) -> None:
        raise StrategyError(f"with seed {case.scenario.seed}, {error}")

    def run(batch: Sequence[Lineup]) -> list[Floats]:
        runs, before = [case for lineup in batch for case in cases(lineup)], len(played) * seeds
        shown = progress and (lambda done, total: progress(before + done, before + total))
        with earlier_results_named(folder, "tournament"):
            answers = run_cases(runs, hosting, folder, shown, stop, fresh)
        reused.extend(answer.reused for answer in answers)
        outcomes = iter(answers)
        played.update({lineup: [o.summary for o in islice(outcomes, seeds)] for lineup in batch})
        return [
            np.array([[own["profit"][agent] for own in played[lineup]] for agent in group.agents])
            for lineup in batch
        ]

    for strategy in range(len(choices)):  # so that one that cannot sit here leaves no folder
        cases(group.lineup(strategy, strategy, 0))
    game = Game(len(group.agents), len(choices), run)
    with experiment_folder(out, "tournament") as folder:
        if game.size <= len(lineups) + search_runs // seeds:
            game.play([*lineups, *game.every_lineup()])
        else:
            with hosting.ready():  # one Ray for all the steps of the search
                game.play(lineups)
                game.search(search_runs // seeds)
        summaries = [summary for runs in played.values() for summary in runs]
        warn_of_mishaps(summaries)
        standings = _standings(names, group, played)
        result = {
            "scenario": plan.scenario.name,
            "currency": plan.scenario.currency,
            "payment_rule": payment_rule(plan, group.market),
            "basis": basis_of(plan.scenario),
            "seats": group.kind,
            "agents": [group.agents[seat] for seat in group.tried],
            "seeds": seeds,
            "runs": len(summaries),
            "reused": sum(reused),
            "search_runs": search_runs,
            "rejections": sum(summary["rejections"] for summary in summaries),
            "faults": sum(summary["faults"] for summary in summaries),
            **standings,
            **equilibria(game, np.array(standings["payoffs"]), group.agents, names),
        }
        return keep(folder, "tournament", result)


def _kind_of_seat(plan: Plan, wanted: str | None, choices: list[StrategyChoice]) -> tuple[str, str]:
    seats = [seat for stage in plan.stages for seat in stage.seats]
    kinds = list(dict.fromkeys((market, s.kind) for market, s in seats if s.strategy))
    if not kinds:
        raise InputError("no agent of this scenario has a strategy, so there is nothing to compare")
    if wanted:
        if named := [pair for pair in kinds if wanted in (pair[1], ".".join(pair))]:
            if len(named) > 1:
                both = " or ".join(map(".".join, named))
                raise InputError(f"several markets have {wanted!r}; give --seats {both}")
            return named[0]
        require_known([wanted], [kind for _, kind in kinds], "kind of agent")
    refusals = []
    for market, kind in kinds:
        try:
            for choice in choices:
                find_strategy(choice, plan.stage_of(market).markets[market].roles[kind], UserCode())
        except InputError as refusal:
            refusals.append(refusal)
        else:
            return market, kind
    raise refusals[0]


def _default_choices(plan: Plan, group: SeatGroup) -> list[StrategyChoice]:
    built_in = list(plan.markets[group.market].roles[group.kind].built_in)[:_BUILT_IN_BY_DEFAULT]
    own = [member["strategy"] for member in group.members]
    distinct = {json.dumps(choice): choice for choice in [{"name": n} for n in built_in] + own}
    return [StrategyChoice.model_validate(choice) for choice in distinct.values()]


def _labels(choices: list[StrategyChoice]) -> list[str]:
    labels = [choice.label() for choice in choices]
    if len(set(labels)) < len(labels):  # files of one name, in different folders
        labels = [choice.label(with_folder=True) for choice in choices]
    require_unique(labels, "strategy")
    if len(labels) < 2:
        raise InputError("a tournament needs two strategies or more; add a --strategy")
    return labels


def _standings(
    names: list[str], group: SeatGroup, played: dict[Lineup, list[Any]]
) -> dict[str, Any]:
    def profits(own: int, field: int) -> Floats:
        by_seat = [
            [run["profit"][group.agents[seat]] for run in played[group.lineup(own, field, seat)]]
            for seat in group.tried
        ]
        return np.mean(by_seat, axis=0)

    def when_all_play(own: int, figure: str) -> Floats:
        return np.array([run[figure] for run in played[group.lineup(own, own, 0)]])

    numbers = range(len(names))
    payoffs = np.array([[profits(own, field) for field in numbers] for own in numbers])
    by_seed = payoffs.mean(axis=1)
    strategies = []
    for own, name in enumerate(names):
        profit = interval(by_seed[own])
        entry: dict[str, Any] = {"name": name, "profit": profit.pop("mean"), **profit}
        for figure in ("welfare", "revenue"):
            entry[figure] = interval(when_all_play(own, figure))
            entry[f"{figure}_effect"] = interval(
                when_all_play(own, figure) - when_all_play(0, figure)
            )
        strategies.append(entry)
    return {
        "strategies": strategies,
        "differences": [
            {"name": names[one], "against": names[other], **interval(by_seed[one] - by_seed[other])}
            for other, one in combinations(numbers, 2)
        ],
        "payoffs": payoffs.mean(axis=2).tolist(),
        "replicator": replicator(payoffs.mean(axis=2)),
    }
