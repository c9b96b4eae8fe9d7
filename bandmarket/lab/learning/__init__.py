"""Reinforcement learning. The environments need the extra `rl`, and `as_strategy` does not."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from bandmarket.scenario.loading import ScenarioSource

if TYPE_CHECKING:
    from bandmarket.lab.learning.parallel import MarketEnv
    from bandmarket.lab.learning.single import AgentEnv
    from bandmarket.lab.learning.vector import OneByOneEnv, SideBySideEnv


def parallel_env(
    scenario: ScenarioSource = None,
    *,
    controlled: Sequence[str] | None = None,
    market: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    flat: bool = False,
) -> "MarketEnv":
    """A PettingZoo parallel environment of a scenario, by default the `city` example.

    `controlled` names the agents that take actions; by default, all that have a strategy.
    An agent that has one in several markets is controlled in `market`, or else in the first.
    With `flat`, each observation and each action is one vector of numbers from -1 to 1.
    """
    _require_extra("parallel_env")
    from bandmarket.lab.learning.game import Game, fixed_plan
    from bandmarket.lab.learning.parallel import MarketEnv

    return MarketEnv(Game.of(fixed_plan(scenario, overrides), controlled, market, flat))


def gym_env(
    scenario: ScenarioSource = None,
    *,
    agent: str | None = None,
    market: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    flat: bool = False,
) -> "AgentEnv":
    """A Gymnasium environment for one `agent`; by default, the first that has a strategy.

    The other agents play their own strategies. `market` and `flat` are as in `parallel_env`.
    """
    _require_extra("gym_env")
    from bandmarket.lab.learning.game import Game, fixed_plan
    from bandmarket.lab.learning.single import AgentEnv

    return AgentEnv(Game.of_one(fixed_plan(scenario, overrides), agent, market, flat))


def vector_env(
    scenario: ScenarioSource = None,
    *,
    num_envs: int = 64,
    agent: str | None = None,
    market: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    flat: bool = False,
) -> "SideBySideEnv | OneByOneEnv":
    """A Gymnasium vector environment of `num_envs` copies of `gym_env`, each with its own seed.

    Copies of an island auction are cleared together, which is far quicker. If they cannot be, the
    result's `one_by_one` says why.
    """
    _require_extra("vector_env")
    from bandmarket.lab.learning.game import Game, fixed_plan
    from bandmarket.lab.learning.vector import copies_of

    return copies_of(Game.of_one(fixed_plan(scenario, overrides), agent, market, flat), num_envs)


def _require_extra(function: str) -> None:
    if find_spec("pettingzoo") is None:
        raise ImportError(f'{function} needs the extra `rl`: pip install ".[rl]" in the checkout')
