"""What a user's agent or clearing house remembers, if it does not say."""

import inspect
from typing import Any

from bandmarket.agents.strategies.observation import Observation, Turn
from bandmarket.common.own_state import pack_linked
from bandmarket.common.state import Remembering
from bandmarket.common.validation import Schema
from bandmarket.markets.base import Market, Seat
from bandmarket.markets.plug_in.tables import FormError
from bandmarket.scenario.clock import Clock
from bandmarket.scenario.geography import Islands
from bandmarket.scenario.world import Levels, World

# A new agent is given these again, as they were.
_GIVEN_AGAIN = (Clock, Islands, Levels, Market, Observation, Schema, Seat, Turn, World)


def attributes_of(owner: Remembering) -> dict[str, Any]:
    return {name: value for name, value in vars(owner).items() if not _is_given_again(value)}


def packed_state(owner: Remembering, first_marks: dict[str, bytes]) -> bytes:
    """Every attribute is saved or refused, so that none is lost in silence at a checkpoint."""
    state = owner.save() if _says_what_it_remembers(owner) else attributes_of(owner)
    try:
        return pack_linked([state, first_marks])
    except TypeError as error:
        raise FormError(
            f"{type(owner).__name__} keeps something that a checkpoint cannot hold ({error}). Keep "
            "numbers, text, arrays and containers, or name in `remembered` the attributes that "
            "must last from one round to the next"
        ) from None


def _says_what_it_remembers(owner: Remembering) -> bool:
    own_classes = [kind for kind in type(owner).__mro__ if kind is not Remembering]
    return any("remembered" in vars(kind) or "save" in vars(kind) for kind in own_classes)


def _is_given_again(value: Any) -> bool:
    if isinstance(value, list | tuple) and value:
        return all(isinstance(entry, Schema | Seat) for entry in value)
    return isinstance(value, _GIVEN_AGAIN) or inspect.isroutine(value)
