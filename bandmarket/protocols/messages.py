"""The frames that the broker and the agents' hosts exchange, and the envelopes in them."""

from typing import Annotated, Any

from pydantic import ConfigDict, Field, with_config
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

WIRE_VERSION = 1

Columns = dict[str, bytes]
_STRICT = ConfigDict(strict=True, extra="forbid")


class ProtocolError(ValueError):
    """Bytes that are not what the wire format prescribes."""


@with_config(_STRICT)
class Message(TypedDict):
    """Rows of one kind, from or to one region of one agent."""

    kind: str
    agent: str
    region: int
    round: int
    columns: Columns


@with_config(_STRICT)
class Call(TypedDict):
    """From the broker to a host. With no `round` to open, agents only take their awards."""

    version: int
    round: int | None
    awards: list[Message]
    boards: dict[str, Columns]
    checkpoint: bool


@with_config(_STRICT)
class Fault(TypedDict):
    """A strategy failed, and its agent sat the round out."""

    agent: str
    round: int
    message: str


@with_config(_STRICT)
class Reply(TypedDict):
    """From a host. Only `orders` go to the broker. Each order and record is checked on its own."""

    version: int
    orders: list[Any]
    records: list[Any]
    faults: list[Fault]
    states: list[bytes]
    seconds: dict[str, Annotated[float, Field(strict=False)]]
