"""The way in to the environment, which needs the extra `rl`."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from bandmarket.scenario.loading import ScenarioSource

if TYPE_CHECKING:
    from bandmarket.lab.environment import MarketEnv


def parallel_env(
    scenario: ScenarioSource = None,
    *,
    controlled: Sequence[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> "MarketEnv":
    """A PettingZoo parallel environment of a scenario, by default the `city` example.

    `controlled` names the agents that take actions; by default, all that have a strategy.
    """
    if find_spec("pettingzoo") is None:
        raise ImportError('parallel_env needs the extra `rl`: pip install ".[rl]" in the checkout')
    from bandmarket.lab.environment import MarketEnv

    return MarketEnv(scenario, controlled, overrides)
