"""A trained policy as a strategy, through the very conversions that the environments use."""

import inspect
from collections.abc import Callable
from copy import copy
from dataclasses import astuple, replace
from typing import Any

from bandmarket.agents.strategies.observation import DecisionError, Observation
from bandmarket.common.errors import InputError
from bandmarket.common.user_code.titles import title_of
from bandmarket.lab.learning.actions import ActionForm
from bandmarket.lab.learning.observations import ObservationForm, role_of


def as_strategy(
    policy: Callable[[Any], Any], *, flat: bool = False
) -> Callable[[Observation], Any]:
    """A strategy that earns in a run exactly what `policy` earns in the environments.

    `policy` takes one agent's observation and returns its action. Give `flat` as the environment
    had it. To repeat an episode, run the environment's `scenario` with its `episode_seed`: your
    own scenario differs from that if its map is `random` or a network is split into regions.
    """
    if not callable(policy):
        raise InputError(
            f"a policy is a function from an observation to an action, not {policy!r:.60}; "
            "wrap a model as in `lambda observation: model.predict(observation)[0]`"
        )
    return PolicyStrategy(policy, flat)


class PolicyStrategy:
    def __init__(self, policy: Callable[[Any], Any], flat: bool) -> None:
        self.policy, self.flat = policy, flat
        self.__name__ = title_of(policy)  # what a tournament calls it

    def __call__(self, seen: Observation) -> Any:
        observations, actions = self._forms(seen)
        action = self.policy(observations.shown(seen, self.flat))
        try:
            return actions.decision(seen, actions.numbers(action))
        except DecisionError as error:
            raise DecisionError(
                f"{error}; was the policy trained for this agent, and with flat={self.flat}?"
            ) from None

    def _forms(self, seen: Observation) -> tuple[ObservationForm, ActionForm]:
        """They are kept in the agent's memory, since several agents may share one strategy."""
        role_of(seen)
        key = f"forms of a policy with flat={self.flat}"
        if key not in seen.memory:
            actions = ActionForm.of(seen, self.flat, lambda: _usual(seen))
            seen.memory[key] = astuple(ObservationForm.of(seen)), astuple(actions)
        observations, actions = seen.memory[key]
        return ObservationForm(*observations), ActionForm(*actions)


def _usual(seen: Observation) -> Any:
    """What the role's first strategy answers, with a memory and a generator of its own."""
    strategy, trial = next(iter(role_of(seen).built_in.values())), copy(seen)
    vars(trial)["_turn"] = replace(seen._turn, memory={}, rng=None)
    decide: Any = strategy() if inspect.isclass(strategy) else strategy
    return decide(trial)
