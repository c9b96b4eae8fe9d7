"""Finding a strategy by name, and checking that it suits its role."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bandmarket.agents.strategies.observation import Observation, Role
from bandmarket.common.errors import InputError
from bandmarket.common.parameters import checked_parameters, decider_of, hints_of, takes_an_argument
from bandmarket.common.user_code import UserCode
from bandmarket.scenario.choices import StrategyChoice

ENTRY_POINT_GROUP = "bandmarket.strategies"


@dataclass(frozen=True)
class Strategy:
    """A function, or a class whose instances are called, with checked parameters."""

    name: str
    target: Callable[..., Any]
    parameters: dict[str, Any]
    built_in: bool


def find_strategy(choice: StrategyChoice, role: Role, code: UserCode) -> Strategy:
    listed = role.built_in.get(choice.name)
    target = listed or load_plug_in(choice.name, code, list(role.built_in))
    # The strategies that a user's market lists are the user's code all the same.
    is_ours = listed is not None and str(listed.__module__).startswith("bandmarket.")
    if is_ours and not choice.parameters:  # a schema takes milliseconds to build
        return Strategy(choice.name, target, {}, built_in=True)
    wanted = observation_type(target)
    # By name, since a strategy's file that imports a market's file gets a copy of its classes.
    if wanted and wanted.__name__ not in [base.__name__ for base in role.observation.__mro__]:
        raise InputError(
            f"{choice.name} takes a {wanted.__name__}, "
            f"and a {role.name} is given a {role.observation.__name__}"
        )
    parameters = checked_parameters(target, choice.parameters, f"strategy {choice.name}")
    return Strategy(choice.name, target, parameters, is_ours)


def load_plug_in(name: str, code: UserCode, other_names: list[str]) -> Callable[..., Any]:
    target = code.find(name, "strategy", ENTRY_POINT_GROUP, other_names)
    if not callable(target) or (inspect.isclass(target) and "__call__" not in dir(target)):
        raise InputError(f"{name} must be a function, or a class with a __call__ method")
    if not takes_an_argument(target):
        raise InputError(f"{name} must take the observation as its first argument")
    return target


def observation_type(target: Callable[..., Any]) -> type[Observation] | None:
    """The observation that a strategy's annotation asks for, if it has one."""
    decider = decider_of(target)
    hint = hints_of(decider).get(next(iter(inspect.signature(decider).parameters)))
    return hint if inspect.isclass(hint) and issubclass(hint, Observation) else None
