"""Many copies of the environment for one agent, as a Gymnasium vector environment."""

from collections.abc import Sequence
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import batch_space

from bandmarket.agents.strategies.observation import DecisionError, as_numbers
from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError
from bandmarket.lab.learning.game import Game
from bandmarket.lab.learning.parallel import NO_EPISODE
from bandmarket.lab.learning.seeds import Seeds
from bandmarket.lab.learning.side_by_side import SideBySide, obstacle
from bandmarket.lab.learning.single import AgentEnv
from bandmarket.markets.plan import Plan

_GivenSeeds = int | Sequence[int | None] | None


def copies_of(game: Game, count: int) -> "SideBySideEnv | OneByOneEnv":
    if not isinstance(count, int | np.integer) or count < 1:
        raise InputError(f"num_envs must be a whole number of at least 1, not {count!r:.60}")
    plan = Plan(game.recipe.scenario, game.recipe.code).with_strategies()
    if reason := obstacle(plan, *game.actions):
        return OneByOneEnv(game, int(count), reason)
    return SideBySideEnv(game, plan, int(count))


class SideBySideEnv(VectorEnv):
    """All copies start and end together, and give just what those of `OneByOneEnv` would."""

    one_by_one = ""

    def __init__(self, game: Game, plan: Plan, count: int) -> None:
        ((self.agent, self._actions),) = game.actions.items()
        self._observations, self._flat = game.observations[self.agent], game.flat
        self.scenario, self.num_envs = game.recipe.scenario, count
        self.metadata = {"render_modes": [], "autoreset_mode": AutoresetMode.NEXT_STEP}
        self.single_observation_space = game.observation_space(self.agent)
        self.single_action_space = game.action_space(self.agent)
        self.observation_space = batch_space(self.single_observation_space, count)
        self.action_space = batch_space(self.single_action_space, count)
        self._seeds = [Seeds(self.scenario.seed + copy) for copy in range(count)]
        self._copies = SideBySide(plan, self.agent, count)

    @property
    def episode_seeds(self) -> Sequence[int | None]:
        """The seed of the run that each copy is playing."""
        return tuple(self._copies.seeds) or (None,) * self.num_envs

    def reset(
        self, *, seed: _GivenSeeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        if not np.all((options or {}).get("reset_mask", True)):
            raise InputError("these copies are played together, so reset all of them or none")
        given = _one_for_each(seed, self.num_envs)
        self._copies.begin([own.next(s) for own, s in zip(self._seeds, given, strict=True)])
        return self._shown(), {}

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        copies, form, count = self._copies, self._actions, self.num_envs
        if not copies.seeds:
            raise InputError(NO_EPISODE)
        given = _checked(actions, self)
        if copies.is_over:
            return (
                self.reset()[0],
                np.zeros(count),
                np.zeros(count, bool),
                np.zeros(count, bool),
                {},
            )
        try:
            numbers = form.in_range(given).reshape(-1, *form.shape[1:])
        except DecisionError as error:
            raise InputError(f"{self.agent}: {error}") from None
        assert copies.seen is not None
        rewards = copies.step(form.decision(copies.seen, numbers))
        return self._shown(), rewards, np.zeros(count, bool), np.full(count, copies.is_over), {}

    def _shown(self) -> Any:
        return self._observations.shown_in_copies(self._copies.seen, self._flat, self.num_envs)


class OneByOneEnv(SyncVectorEnv):
    def __init__(self, game: Game, count: int, reason: str) -> None:
        self.one_by_one, self.scenario, (self.agent,) = reason, game.recipe.scenario, game.actions
        # A copy of the game imports the user's modules anew, so no two share their globals.
        seeds = range(self.scenario.seed, self.scenario.seed + count)
        super().__init__([partial(AgentEnv, deepcopy(game), seed) for seed in seeds])

    @property
    def episode_seeds(self) -> Sequence[int | None]:
        return self.get_attr("episode_seed")

    def reset(
        self, *, seed: _GivenSeeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        return super().reset(seed=_one_for_each(seed, self.num_envs), options=options)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        return super().step(_checked(actions, self))


def _one_for_each(seed: _GivenSeeds, count: int) -> list[int | None]:
    if seed is None:
        return [None] * count
    if isinstance(seed, int | np.integer):
        return [int(seed) + copy for copy in range(count)]
    if len(seed) != count:
        raise InputError(f"give one seed, or one for each of the {count} copies, not {len(seed)}")
    return list(seed)


def _checked(actions: Any, env: VectorEnv) -> Floats:
    """Nothing is stretched, since a row could be meant for each copy or for each place."""
    shape = env.action_space.shape or ()
    try:
        numbers = as_numbers(actions, shape, "the actions")
    except DecisionError as error:
        raise InputError(str(error)) from None
    if np.shape(actions) != shape:
        raise InputError(f"the actions must have shape {shape}, not {np.shape(actions)}")
    return numbers
