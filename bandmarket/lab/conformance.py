"""One check for any market, built in or the user's own: it plays a scenario in many ways."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from bandmarket.common.errors import BandmarketError, InputError, warn
from bandmarket.common.overrides import with_options
from bandmarket.common.result import Result
from bandmarket.common.streams import generator
from bandmarket.lab import odd_orders
from bandmarket.markets.handover import Handover
from bandmarket.markets.plan import Plan, Recipe
from bandmarket.markets.plug_in.guard import GuardedMarket
from bandmarket.protocols.common import FAULTS, REJECTIONS, SOLVES
from bandmarket.protocols.rows import Tables
from bandmarket.reports import write_report
from bandmarket.results.audit import audit
from bandmarket.results.batch import Batch, Checkpoint
from bandmarket.results.bidding import handover_of
from bandmarket.results.export import export
from bandmarket.results.round_checks import RoundChecker
from bandmarket.results.summary import Summary, are_close, summarise, unfounded
from bandmarket.results.totals import tally
from bandmarket.runtime.driver import Progress, run_plan
from bandmarket.runtime.hosted_agent import HostedAgent
from bandmarket.runtime.hosting import Hosting
from bandmarket.runtime.local import LocalRuntime
from bandmarket.runtime.zones.cutting import cut_map
from bandmarket.scenario.loading import Draft, ScenarioSource

_USUAL_ROUNDS = 12
_MOST_HOSTS = 8
_ZONES = 3
_Orders = Callable[[HostedAgent, int], Tables]


def check_market(
    scenario: ScenarioSource = None,
    *,
    rounds: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    runtime: str = "ray",
    address: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Test that a scenario's markets, rules and strategies behave as a run needs them to.

    By default it plays the first 12 rounds, and any bidding to its close. It returns a dictionary
    of `ok` and of `checks`, each with `check`, `passed` and `detail`. With `runtime="local"`, the
    check on Ray is left out.
    """
    hosting = Hosting(runtime, address, actors=2, zones=1)
    draft = Draft.of(scenario).changed(with_options(overrides, rounds=rounds))
    rounds = rounds or min(Plan.of(draft).scenario.rounds, _USUAL_ROUNDS)
    if rounds < 3:
        raise InputError(f"the checks need at least 3 rounds, not {rounds}; raise --rounds")
    plan = Plan.of(draft.changed({"rounds": rounds, "faults.commit_s": 0, "faults.policy": "stop"}))
    for stage in plan.stages:
        for name, market in stage.markets.items():
            if isinstance(market, GuardedMarket) and not market.has_rules:
                warn(f"the market {name} defines no `violations`, so only its books can be checked")
    trial = _Trial(plan.recipe)
    checks = _checked(trial, hosting, progress, "the bidding " if plan.later else "")
    if plan.later and trial.usual:
        checks += _checked(
            _Trial(replace(plan.recipe, handover=trial.handover())), hosting, progress
        )
    found = {
        "scenario": plan.scenario.name,
        "markets": [name for stage in plan.stages for name in stage.markets],
        "rounds": len(trial.usual) if plan.stages[-1].is_bidding else int(rounds),
        "ok": all(check["passed"] for check in checks),
        "checks": checks,
    }
    return Result.of("check", found)


def _checked(
    trial: "_Trial", hosting: Hosting, progress: Progress | None, subject: str = ""
) -> list[dict[str, Any]]:
    steps: dict[str, Callable[[], str]] = {
        "plays every round": trial.plays,
        "awards something in each market": trial.trades,
        "has none of its own orders rejected": trial.is_accepted,
        "keeps its rules, and its ledger at zero": trial.keeps_rules,
        "has totals that add up over rounds": trial.adds_up,
        "is the same with agents placed apart": trial.repeats,
        "is the same when resumed after every round": trial.resumes,
        "is stored, audited, reported and exported": trial.is_stored,
        "copes with agents that send nothing": trial.copes_with_idle_agents,
        "is unmoved by forbidden orders": trial.refuses_forbidden_orders,
        "refuses or copes with unusual orders": trial.copes_with_unusual_orders,
    }
    if trial.has_zones():
        steps["is the same in zones"] = trial.is_same_in_zones
    if hosting.runtime == "ray":
        steps["is the same on Ray"] = partial(trial.is_same_on_ray, hosting)
    checks = []
    for check, step in steps.items():
        try:
            fault = step()
        except BandmarketError as error:
            fault = str(error)
        checks.append({"check": subject + check, "passed": not fault, "detail": fault})
        if progress:
            progress(len(checks), len(steps))
        if not trial.usual:  # there is nothing to compare the others with
            break
    return checks


class _Trial:
    """Each check returns what is wrong, or nothing. A batch is one round."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe, self._plan = recipe, recipe.plan()
        self.usual: list[Batch] = []

    def plays(self) -> str:
        batches = self._play()
        self._summary(batches)
        self.usual = batches
        return ""

    def trades(self) -> str:
        for market, words in self._plan.vocabularies.items():
            if not any(len(b.tables[t.name]["round"]) for b in self.usual for t in words.awards):
                return (
                    f"{market} awarded nothing, so the other checks show little; "
                    "try more --rounds, or a busier start_hour"
                )
            earnings = self._plan.markets[market].earnings
            if not any(len(batch.tables[earnings]["round"]) for batch in self.usual):
                return f"no agent of {market} recorded what it got in the table {earnings}"
        return ""

    def is_accepted(self) -> str:
        for batch in self.usual:
            if len((rows := batch.tables[REJECTIONS.name])["round"]):
                agent = self._plan.labels["agent"][rows["agent"][0]]
                return (
                    f"round {rows['round'][0]}, {rows['kind'][0]} of {agent}: {rows['reason'][0]}"
                )
        return ""

    def keeps_rules(self) -> str:
        return self._broken_rule(self.usual)

    def adds_up(self) -> str:
        """Where a batch of rounds ends depends on the clock, so no figure may depend on it."""
        whole = {
            name: odd_orders.joined([b.tables[name] for b in self.usual])
            for name in self._plan.layouts
        }
        at_once = replace(self.usual[-1], tables=self._plan.measured(whole))
        together, apart = self._summary([at_once]).markets, self._summary(self.usual).markets
        for market, figures in apart.items():
            for name, figure in figures.items():
                if not are_close(together[market].get(name), figure):
                    return (
                        f"{name} of {market} depends on how many rounds `totals` or `measure` is "
                        "given at once; return sums and counts, and divide in `figures`"
                    )
        return ""

    def repeats(self) -> str:
        cure = (
            "draw only from `turn.generator`, `generator` or `rng`, and let agents share nothing "
            "that changes"
        )
        return self._difference(self._play(hosts=_MOST_HOSTS), cure)

    def resumes(self) -> str:
        batches: list[Batch] = []
        for _ in self.usual:
            start = batches[-1].end if batches else Checkpoint()
            batches += islice(self._rounds(start=start), 1)
        cure = (
            "keep what changes in attributes of the Agent or ClearingHouse, and name them all in "
            "`remembered` if you set that; globals and the market's attributes are lost"
        )
        return self._difference(batches, cure)

    def is_stored(self) -> str:
        with TemporaryDirectory(prefix="bandmarket-check-") as folder:
            run_plan(replace(self._recipe, handover=None).plan(), Hosting("local"), folder)
            write_report(folder)
            export(folder, Path(folder, "export"))
            found = audit(folder).violations + audit(folder, replay=True).violations
        return found[0] if found else ""

    def has_zones(self) -> bool:
        return bool(cut_map(self._plan, _ZONES, cpus=1).zone_of_island)

    def is_same_in_zones(self) -> str:
        found = run_plan(self._recipe.plan(), Hosting("local", actors=2, zones=_ZONES))
        if wrong := unfounded(self._summary(self.usual), found, may_lack_figures=False):
            return (
                f"{wrong[0]} differs; let nothing on an island depend on the orders, or on the "
                "number of random draws, of islands that have another number in `zones`"
            )
        return ""

    def copes_with_idle_agents(self) -> str:
        def orders(hosted: HostedAgent, round_number: int) -> Tables:
            # Nobody sends anything; then only the first agent of each market; then a random half.
            draw = generator("idle", hosted.number, round_number).random()
            is_first = hosted.seat.agent == self._plan.markets[hosted.market].seats[0].agent
            sends = (False, is_first, draw < 0.5)[round_number % 3]
            return hosted.orders(round_number) if sends else {}

        batches = self._play(orders)
        self._summary(batches)
        return self._broken_rule(batches)

    def refuses_forbidden_orders(self) -> str:
        sent = []

        def orders(hosted: HostedAgent, round_number: int) -> Tables:
            tables = {}
            for name, rows in self._typed(hosted.orders(round_number)).items():
                extra = list(odd_orders.forbidden(self._plan, self._plan.layouts[name], rows))
                tables[name] = odd_orders.joined([*extra, rows])
                sent.append(len(extra))
            return tables

        batches = self._play(orders)
        refused = [
            sum(len(b.tables[REJECTIONS.name]["round"]) for b in own)
            for own in (batches, self.usual)
        ]
        if refused[0] - refused[1] != sum(sent):
            return f"{sum(sent):,} were sent, and {refused[0] - refused[1]:,} refused"
        return self._difference(batches, "an order that was refused had an effect")

    def copes_with_unusual_orders(self) -> str:
        if self.keeps_rules():
            return "it breaks its rules with the usual orders already"
        for way, name in enumerate(odd_orders.WAYS):
            try:
                batches = self._play(partial(self._unusual_orders, way))
                self._summary(batches)
                fault = self._broken_rule(batches)
            except BandmarketError as error:
                fault = str(error)
            if fault:
                return (
                    f"with orders {name}, {fault}\n  refuse such orders in ClearingHouse.objections"
                )
        return ""

    def is_same_on_ray(self, hosting: Hosting) -> str:
        with hosting.ready():
            runtime, _ = hosting.runtime_for(self._recipe.plan(), Checkpoint())
            try:
                runtime.start()
                batches = [
                    replace(b, tables=self._plan.measured(b.tables)) for b in runtime.batches()
                ]
            finally:
                runtime.stop()
        return self._difference(batches, "use no `hash()`, order of a set, clock or local file")

    def _unusual_orders(self, way: int, hosted: HostedAgent, round_number: int) -> Tables:
        """From every seat in even rounds, and from every other seat in odd ones."""
        tables, plan = self._typed(hosted.orders(round_number)), self._plan
        if round_number % 2 and hosted.number % 2:
            return tables
        rng = generator("unusual", hosted.number, round_number)
        return {
            n: odd_orders.unusual(plan, plan.layouts[n], rows, way, rng)
            for n, rows in tables.items()
        }

    def _typed(self, tables: Tables) -> Tables:
        return {
            name: {
                key: np.asarray(rows[key], kind)
                for key, kind in self._plan.layouts[name].arrays.items()
            }
            for name, rows in tables.items()
        }

    def _play(self, orders: _Orders = HostedAgent.orders, hosts: int = 1) -> list[Batch]:
        return list(self._rounds(orders, hosts))

    def _rounds(
        self, orders: _Orders = HostedAgent.orders, hosts: int = 1, start: Checkpoint | None = None
    ) -> Iterator[Batch]:
        start, plan = start or Checkpoint(), self._recipe.plan()
        # As on Ray, each host has its own copy of the user's modules.
        runtime = LocalRuntime(plan, start, hosts, plan_of_host=self._recipe.plan)
        for host in runtime.hosts:
            host.orders = orders
        return (replace(batch, tables=plan.measured(batch.tables)) for batch in runtime.batches())

    def handover(self) -> Handover:
        return handover_of(self._plan, self._end(self.usual))

    def _summary(self, batches: list[Batch]) -> Summary:
        return summarise(self._plan, self._end(batches))

    def _end(self, batches: list[Batch]) -> Checkpoint:
        totals: dict[str, Any] = {}
        for batch in batches:
            totals = tally(self._plan, batch.tables, totals)
        return replace(batches[-1].end, totals=totals)

    def _broken_rule(self, batches: list[Batch]) -> str:
        checker = RoundChecker(self._recipe.plan())
        faults = (fault for b in batches for fault in checker.violations(b.rounds, b.tables))
        return next(faults, "") or next(iter(checker.violations_of_bidding()), "")

    def _difference(self, batches: list[Batch], cure: str) -> str:
        """Whole tables are compared, since the digest leaves out true values and boards."""
        for usual, other in zip(self.usual, batches, strict=False):
            for name, rows in usual.tables.items():
                if name in (REJECTIONS.name, FAULTS.name, SOLVES.name):
                    continue
                if not all(np.array_equal(rows[key], other.tables[name][key]) for key in rows):
                    return f"the table {name} differs in round {usual.rounds.start}; {cure}"
            if usual.end.digest != other.end.digest:
                return f"the digest differs in round {usual.rounds.start}; {cure}"
        return "" if len(batches) == len(self.usual) else f"it closes in another round; {cure}"
