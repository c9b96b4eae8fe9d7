"""The market as a Gymnasium environment for one agent."""

from typing import Any

from gymnasium import Env

from bandmarket.lab.learning.game import Game
from bandmarket.lab.learning.parallel import MarketEnv
from bandmarket.markets.schema import Scenario


class AgentEnv(Env):
    def __init__(self, game: Game, first_seed: int | None = None) -> None:
        self._market = MarketEnv(game, first_seed)
        (self.agent,) = self._market.possible_agents
        self.observation_space = self._market.observation_space(self.agent)
        self.action_space = self._market.action_space(self.agent)

    @property
    def scenario(self) -> Scenario:
        return self._market.scenario

    @property
    def episode_seed(self) -> int | None:
        return self._market.episode_seed

    @property
    def digest(self) -> str:
        return self._market.digest

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=None if seed is None else int(seed))
        observations, infos = self._market.reset(seed)
        return observations[self.agent], infos[self.agent]

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        seen, rewards, ended, cut_short, infos = self._market.step({self.agent: action})
        agent = self.agent
        return seen[agent], rewards[agent], ended[agent], cut_short[agent], infos[agent]
