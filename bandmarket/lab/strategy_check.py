"""Listing strategies, and trying a user's own in a small real market."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

from bandmarket.agents.award import strategies as award
from bandmarket.agents.leasing import buying, pricing
from bandmarket.agents.strategies import bidding
from bandmarket.agents.strategies.catalogue import ENTRY_POINT_GROUP, load_plug_in, observation_type
from bandmarket.common.errors import InputError, StrategyError
from bandmarket.common.frames import plain
from bandmarket.common.parameters import parameters_of
from bandmarket.common.result import Result
from bandmarket.common.user_code import UserCode, installed
from bandmarket.common.validation import require_known, validate
from bandmarket.lab.second_process import digest_elsewhere
from bandmarket.markets.plan import Plan, Recipe
from bandmarket.protocols.common import REJECTIONS
from bandmarket.results.batch import Batch, Checkpoint
from bandmarket.runtime.local import LocalRuntime
from bandmarket.scenario.choices import GivenCode, StrategyChoice
from bandmarket.scenario.loading import Draft

_ROLES = {"bidder": bidding.ROLE, "pno": pricing.ROLE, "sno": buying.ROLE, "award": award.ROLE}
_SEATS = {
    "bidder": ("auction.cdma", "auction.dvb"),
    "pno": ("leasing.pno",),
    "sno": ("leasing.sno",),
    "award": ("award.bidders",),
}
_STRICT = {"faults.deadline_s": 5, "faults.commit_s": 0}
# A whole day, so that the strategy meets both empty nights and crowded noons.
_TRIAL = {"rounds": 24, "round_minutes": 60, "value_minutes": None, **_STRICT}


def catalogue() -> dict[str, Any]:
    listed = [
        _describe(name, role_name, target)
        for role_name, role in _ROLES.items()
        for name, target in role.built_in.items()
    ]
    for name in installed(ENTRY_POINT_GROUP):
        try:
            target = load_plug_in(name, UserCode(), [])
            listed.append(_describe(name, _annotated_role(target), target))
        except InputError as error:
            listed.append({"name": name, "role": None, "parameters": {}, "description": str(error)})
    return {"strategies": listed}


def _describe(name: str, role: str | None, target: Callable[..., Any]) -> dict[str, Any]:
    simple = (bool, int, float, str, tuple, list, type(None))
    parameters = {
        p.name: "required"
        if p.default is p.empty
        else p.default
        if isinstance(p.default, simple)
        else repr(p.default)
        for p in parameters_of(target)
    }
    summary = (inspect.getdoc(target) or "").partition("\n")[0]
    return {"name": name, "role": role, "parameters": parameters, "description": summary}


def _annotated_role(target: Callable[..., Any]) -> str | None:
    wanted = observation_type(target)
    return next((name for name, role in _ROLES.items() if role.observation is wanted), None)


def check_strategy(strategy: GivenCode, role: str | None = None) -> Result:
    """Try a strategy for a day of the `city` example, as a `bidder`, `pno` or `sno`.

    In the role `award`, it bids in the example of that name.
    The role is by default the one that its annotation asks for, or else the first that it can play.
    The result has `ok`, and a list `checks` of `check`, `passed` and `detail`.
    """
    draft = Draft.of(None).changed(_TRIAL)
    choice = validate(StrategyChoice, plain(strategy), "strategy", draft.inputs)
    require_known([role] if role else [], _ROLES, "role")
    own = [name for name, each in _ROLES.items() if choice.name in each.built_in]
    if not (role or own):
        every_name = [name for each in _ROLES.values() for name in each.built_in]
        role = _annotated_role(load_plug_in(choice.name, UserCode(), every_name))
    results = []
    for candidate in [role] if role else own or _ROLES:
        seated = {f"{seats}.*.strategy": choice.model_dump() for seats in _SEATS[candidate]}
        trial = Draft.of("award").changed(_STRICT) if candidate == "award" else draft
        checks = [
            {"check": check, "passed": not fault, "detail": fault}
            for check, fault in _checks(Plan.of(trial.changed(seated)))
        ]
        ok = all(check["passed"] for check in checks)
        results.append({"name": str(choice.name), "role": candidate, "ok": ok, "checks": checks})
        if checks[0]["passed"]:
            return Result.of("check", results[-1])
    return Result.of("check", results[0])


def _checks(plan: Plan) -> Iterator[tuple[str, str]]:
    """Each check, and what is wrong; nothing if it passed."""
    step = "answers every round, in time and in form"
    try:
        batches = _day(plan, checkpoints=False)
        yield step, ""
        rejections = [batch.tables[REJECTIONS.name] for batch in batches]
        refused = (
            f"round {t['round'][0]}, {t['place'][0]}: {t['reason'][0]}"
            for t in rejections
            if len(t["round"])
        )
        yield "has no order rejected", next(refused, "")
        step = "keeps a state that can be saved"
        again = _day(plan, checkpoints=True)
        yield step, ""
        digest = batches[-1].end.digest
        step = "repeats itself"
        repeats = again[-1].end.digest == digest
        yield step, "" if repeats else "two runs differ; draw only from the observation's rng"
        if repeats:
            step = "goes on alike from a checkpoint"
            resumed = _day(plan, checkpoints=False, start=again[len(again) // 2].end)
            lost = "keep state in the observation's memory or in attributes, not in globals"
            yield step, "" if resumed[-1].end.digest == digest else lost
        if repeats and plan.code.is_used:
            step = "repeats itself in another process"
            same = digest_elsewhere(Recipe(plan.scenario, plan.code)) == digest
            yield (
                step,
                ""
                if same
                else "it differs; sort a set before you go through it, and use no hash()",
            )
    except StrategyError as error:
        yield step, str(error)


def _day(plan: Plan, checkpoints: bool, start: Checkpoint | None = None) -> list[Batch]:
    fresh = Recipe(plan.scenario, plan.code).plan()
    return list(LocalRuntime(fresh, start or Checkpoint(), checkpoints=checkpoints).batches())
