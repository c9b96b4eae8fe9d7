"""The market as a PettingZoo parallel environment."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from bandmarket.common.arrays import Array
from bandmarket.common.errors import InputError
from bandmarket.common.validation import require_known
from bandmarket.lab.learning.episode import Episode
from bandmarket.lab.learning.game import Game
from bandmarket.lab.learning.seeds import Seeds
from bandmarket.markets.schema import Scenario

NO_EPISODE = "no episode is running; call reset()"


class MarketEnv(ParallelEnv):
    """An episode is a run, a step a decision, and a reward the profit up to the next decision."""

    metadata: ClassVar[dict[str, Any]] = {"name": "bandmarket_v1", "render_modes": []}
    render_mode = None

    def __init__(self, game: Game, first_seed: int | None = None) -> None:
        self._game = game
        self._seeds = Seeds(game.recipe.scenario.seed if first_seed is None else first_seed)
        self._episode: Episode | None = None
        self.possible_agents = list(game.actions)
        self.agents: list[str] = []
        self.observation_spaces = {agent: game.observation_space(agent) for agent in game.actions}
        self.action_spaces = {agent: game.action_space(agent) for agent in game.actions}
        size = sum(form.size for form in game.observations.values())
        self.state_space = spaces.Box(-1.0, 1.0, (size,))

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    @property
    def scenario(self) -> Scenario:
        """With the map that every episode has."""
        return self._game.recipe.scenario

    @property
    def episode_seed(self) -> int | None:
        """The seed of the run that this episode is."""
        return self._episode.seed if self._episode else None

    @property
    def digest(self) -> str:
        """Of the episode so far: that of a run in which strategies made the same decisions."""
        return self._episode.digest if self._episode else ""

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """Without a seed: the scenario's at first, and then new ones that follow from the last."""
        self._episode = episode = self._game.episode(self._seeds.next(seed))
        self.agents = list(self.possible_agents)
        return self._observations(episode), self._infos(episode)

    def step(self, actions: Mapping[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
        """An agent that is given no action plays its own strategy."""
        episode, playing = self._episode, self.agents
        if episode is None or not playing:
            raise InputError(NO_EPISODE)
        require_known(actions, playing, "controlled agent")
        rewards = episode.step(actions)
        self.agents = [] if episode.is_over else playing
        ended = {agent: episode.has_ended_for(agent) for agent in playing}
        return (
            self._observations(episode),
            rewards,
            ended,
            {agent: episode.is_over and not ended[agent] for agent in playing},
            self._infos(episode),
        )

    def state(self) -> Array:
        """The flat observations of the agents that have a strategy, controlled or not."""
        if (episode := self._episode) is None:
            raise InputError(NO_EPISODE)
        forms = self._game.observations.items()
        return np.concatenate([form.shown(episode.seen_by(agent), True) for agent, form in forms])

    def _observations(self, episode: Episode) -> dict[str, Any]:
        game = self._game
        return {
            agent: game.observations[agent].shown(episode.seen_by(agent), game.flat)
            for agent in self.possible_agents
        }

    def _infos(self, episode: Episode) -> dict[str, dict[str, Any]]:
        return {
            agent: {"idle": True} if episode.seen_by(agent) is None and not episode.is_over else {}
            for agent in self.possible_agents
        }
