"""How much each agent could have gained by another order, the others' held fixed."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bandmarket.common.errors import InputError, warn
from bandmarket.common.frames import plain
from bandmarket.common.overrides import apply_overrides, as_overrides, taken_in, with_options
from bandmarket.common.result import Result
from bandmarket.common.user_code.objects import named
from bandmarket.common.validation import as_count, require_known, validate
from bandmarket.lab.regrets import auction, leasing
from bandmarket.lab.regrets.sampling import Subject, sampled_rounds
from bandmarket.markets.island_auction.market import AuctionMarket
from bandmarket.markets.island_auction.problem import IslandAuctionProblem
from bandmarket.markets.leasing.market import LeasingMarket
from bandmarket.markets.plan import Plan
from bandmarket.readers.documents import read_document
from bandmarket.readers.inputs import Inputs
from bandmarket.results.archive import Archive
from bandmarket.results.folders import folder_at
from bandmarket.results.stored import Run, folder_of
from bandmarket.results.summary import Summary
from bandmarket.runtime.driver import Progress, run_plan
from bandmarket.runtime.hosting import Hosting
from bandmarket.scenario.choices import GivenCode
from bandmarket.scenario.loading import Draft, ScenarioSource

_MARKETS = {"auction": AuctionMarket, "leasing": LeasingMarket}


def regret(
    source: ScenarioSource | Summary | Run = None,
    *,
    method: GivenCode | None = None,
    priority: GivenCode | None = None,
    market: str | None = None,
    samples: int = 4,
    trials: int = 2000,
    overrides: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find better bids, prices and demands in a scenario, a run or an `island_auction` problem.

    A problem's bids are taken as its true values. Of a run, `samples` rounds are looked at. Each
    gain comes with the orders that earn it. Unless it is marked `exact`, it is a lower bound from
    a search of `trials` orders. `market` is `auction` or `leasing`; by default both are examined.
    The result lists networks in `agents` and leasing's `operators`, each with its `regret`.
    """
    samples, trials = as_count(samples, "samples"), as_count(trials, "trials")
    if min(samples, trials) < 1:
        raise InputError("--samples and --trials must be at least 1")
    require_known([market] if market else [], list(_MARKETS), "market")
    inquiry = _Inquiry(plain(method), plain(priority), market, samples)
    inquiry.read(source, as_overrides(overrides))
    subjects = [*inquiry.networks, *inquiry.operators]
    found = []
    for subject in subjects:
        found.append(subject.regret(trials))
        if progress:
            progress(len(found), len(subjects))
    return Result.of(
        "regret",
        {
            "method": inquiry.method,
            "rounds": inquiry.rounds,
            "agents": found[: len(inquiry.networks)],
            "operators": found[len(inquiry.networks) :],
        },
    )


class _Inquiry:
    """The agents whose regret is wanted, and the rounds in which they are looked at."""

    def __init__(self, method: Any, priority: Any, market: str | None, samples: int) -> None:
        self._method, self._priority = method, priority
        self._market, self._samples = market, samples
        self.method: str | None = None
        self.rounds = [0]
        self.networks: list[Subject] = []
        self.operators: list[Subject] = []

    def read(self, source: Any, overrides: Mapping[str, Any]) -> None:
        is_path = isinstance(source, str | PathLike)
        is_folder = is_path and ("://" in str(source) or Path(source).is_dir())
        if is_folder or isinstance(source, Summary | Run):
            if overrides:
                raise InputError("a stored run cannot be changed; drop --set")
            return self._of_run(Archive(folder_of(source)))
        document = read_document(Path(source)) if is_path and Path(source).is_file() else source
        if isinstance(document, Mapping) and "kind" in document:
            label, folder = (str(source), Path(source).parent) if is_path else ("problem", Path())
            return self._of_problem(document, overrides, label, folder)
        return self._of_scenario(source, overrides)

    def _of_problem(
        self, document: Mapping[str, Any], overrides: Mapping[str, Any], label: str, folder: Path
    ) -> None:
        if document["kind"] != "island_auction":
            raise InputError(
                f"{label}: among problems, regret is for the island auction, not {document['kind']}"
            )
        self._chosen(["auction"])
        fields = apply_overrides(taken_in(document), with_options(overrides, method=self._method))
        problem = validate(IslandAuctionProblem, fields, label, Inputs(folder))
        self.method, self.networks = auction.of_problem(problem)

    def _of_scenario(self, source: Any, overrides: Mapping[str, Any]) -> None:
        draft = Draft.of(source).changed(overrides)
        self._chosen([name for name in _MARKETS if draft.document.get(name) is not None])
        rules = {"auction.method": self._method, "leasing.priority": self._priority}
        plan = Plan.of(draft.changed(with_options(None, **rules)))
        warn(*plan.warnings)
        # The user has just named this scenario, and so the rules in it.
        sections: Any = plan.scenario.sections
        self._method = sections["auction"].method if "auction" in sections else None
        self._priority = sections["leasing"].priority if "leasing" in sections else None
        with TemporaryDirectory() as folder:
            run_plan(plan, Hosting("local"), folder)
            self._of_run(Archive(folder_at(folder)))

    def _of_run(self, archive: Archive) -> None:
        archive.require_rounds()
        markets: Any = archive.plan.markets
        chosen = self._chosen([n for n, k in _MARKETS.items() if isinstance(markets.get(n), k)])
        self.rounds = sampled_rounds(archive, self._samples)
        if "auction" in chosen:
            if markets["auction"].plug_in and not self._method:
                raise InputError(_not_named(markets["auction"].plug_in, "--method"))
            self.method, self.networks = auction.of_run(
                archive, markets["auction"], self._method, self.rounds
            )
        if "leasing" not in chosen:
            return
        if markets["leasing"].plug_in and not self._priority:
            refusal = _not_named(markets["leasing"].plug_in, "--priority")
            if "auction" not in chosen:
                raise InputError(refusal)
            warn(f"PNOs and SNOs are left out: {refusal}")
        else:
            self.operators = leasing.of_run(archive, self._priority, self.rounds)

    def _chosen(self, present: list[str]) -> list[str]:
        if not present:
            raise InputError("regret is for the island auction and leasing, and there is neither")
        if self._market and self._market not in present:
            raise InputError(f"there is no {self._market} market here; drop --market")
        if self._method and "auction" not in present:
            raise InputError("--method is for the island auction, and there is none; drop it")
        if self._priority and "leasing" not in present:
            raise InputError("--priority is for leasing, and there is none; drop it")
        return [self._market] if self._market else present


def _not_named(rule: str, option: str) -> str:
    if parts := named(rule):
        return (
            f"this run was cleared by the Python object {parts.title}, which a run directory does "
            f"not hold; give it again, from Python, as {option.lstrip('-')}="
        )
    return (
        f"this run was cleared by the rule {rule}, which is run only if you name it: "
        f"{option} {rule}"
    )
