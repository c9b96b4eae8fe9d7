"""What stays the same from episode to episode: the scenario, who is controlled, and the spaces."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from gymnasium import spaces

from bandmarket.common.errors import InputError
from bandmarket.common.frames import as_list
from bandmarket.common.validation import require_known
from bandmarket.lab.learning.actions import ActionForm
from bandmarket.lab.learning.episode import Episode
from bandmarket.lab.learning.observations import ObservationForm
from bandmarket.markets.plan import Plan, Recipe
from bandmarket.scenario.geography import MOST_ISLANDS
from bandmarket.scenario.loading import Draft, ScenarioSource


@dataclass(frozen=True)
class Game:
    recipe: Recipe
    markets: dict[str, str]
    """For each agent with a strategy, the one market in which it is controlled or observed."""
    flat: bool
    actions: dict[str, ActionForm]
    """Of the agents that are controlled."""
    observations: dict[str, ObservationForm]
    """Of those, and of every other agent that has a decision by the time that they all have."""

    @classmethod
    def of(
        cls, plan: Plan, controlled: Sequence[str] | None, market: str | None, flat: bool
    ) -> Self:
        choices = _controllable(plan, market)
        wanted = list(dict.fromkeys(choices if controlled is None else as_list(controlled)))
        require_known(wanted, choices, "agent with a strategy" + f" in {market}" * bool(market))
        if not wanted:
            raise InputError("there is no agent to control: only agents with a strategy can be")
        recipe, markets = Recipe(plan.scenario, plan.code), _controllable(plan, None) | choices
        return cls(recipe, markets, flat, *_first_forms(recipe, markets, wanted, flat))

    @classmethod
    def of_one(cls, plan: Plan, agent: str | None, market: str | None, flat: bool) -> Self:
        if not isinstance(agent, str | None):
            raise InputError(
                f"`agent` is one name, not {agent!r:.60}; for several, use parallel_env"
            )
        wanted = list(_controllable(plan, market))[:1] if agent is None else [agent]
        return cls.of(plan, wanted, market, flat)

    def episode(self, seed: int) -> Episode:
        """It has been played up to the first decision."""
        scenario = self.recipe.scenario.model_copy(update={"seed": seed})
        episode = Episode(Recipe(scenario, self.recipe.code), self.markets, self.actions)
        episode.play_to_decision()
        return episode

    def observation_space(self, agent: str) -> spaces.Space:
        form = self.observations[agent]
        if self.flat:
            return spaces.Box(-1.0, 1.0, (form.size,))
        shapes = {"hour": (1,), **form.shapes}
        return spaces.Dict({name: spaces.Box(-np.inf, np.inf, own) for name, own in shapes.items()})

    def action_space(self, agent: str) -> spaces.Box:
        form = self.actions[agent]
        low, high = (-1.0, 1.0) if self.flat else (0.0, form.highest)
        return spaces.Box(low, high, form.given_shape)


def _controllable(plan: Plan, market: str | None) -> dict[str, str]:
    """The agents that have a strategy in `market`, or else each with the first in which it has."""
    if market is not None:
        require_known([market], [name for stage in plan.stages for name in stage.markets], "market")
    found: dict[str, str] = {}
    for name, seat in (entry for stage in plan.stages for entry in stage.seats):
        if seat.strategy and market in (None, name):
            found.setdefault(seat.agent, name)
    return found


def _first_forms(
    recipe: Recipe, markets: dict[str, str], controlled: list[str], flat: bool
) -> tuple[dict[str, ActionForm], dict[str, ObservationForm]]:
    """All play their own strategies until each controlled agent has had a decision."""
    trial, actions, observations = Episode(recipe, markets, {}), {}, {}
    while not trial.is_over:
        for agent, hosted in trial.deciders.items():
            if agent not in observations and (seen := trial.seen_by(agent)) is not None:
                observations[agent] = ObservationForm.of(seen)
                if agent in controlled:
                    actions[agent] = ActionForm.of(seen, flat, partial(hosted.decision, seen.round))
        if len(actions) == len(controlled):
            in_order = [agent for agent in markets if agent in observations]
            return {a: actions[a] for a in controlled}, {a: observations[a] for a in in_order}
        trial.play_round({})
    idle = next(agent for agent in controlled if agent not in actions)
    raise InputError(f"{idle} has no decision to make in any round; control other agents")


def fixed_plan(scenario: ScenarioSource, overrides: Mapping[str, Any] | None) -> Plan:
    """Spaces may not change with the seed, so the map is fixed, and no network is split."""
    draft = Draft.of(scenario).changed(overrides)
    plan = Plan.of(draft)
    changes: dict[str, Any] = (
        {"auction.region_places": MOST_ISLANDS} if plan.scenario.auction else {}
    )
    if plan.scenario.geography.layout == "random" and not plan.scenario.geography.islands:
        laid = plan.world.islands
        rows = zip(laid.names, laid.positions_km.tolist(), laid.weights.tolist(), strict=True)
        listed = [{"name": n, "x_km": x, "y_km": y, "weight": w} for n, (x, y, _), w in rows]
        changes["geography"] = {"islands": listed}
    return Plan.of(draft.changed(changes))
