"""What a scenario says of a user of open spectrum."""

from typing import Annotated

from pydantic import Field

from bandmarket.common.validation import Share
from bandmarket.scenario.members import Coverage, Member
from bandmarket.scenario.periods import PER_PERIOD


class OpenUser(Member):
    islands: Coverage = None
    """Where it may be: a list, or a mapping to how likely each is. By default, on any."""
    link_quality: Annotated[float, Field(ge=0.001, le=1)] = 1.0
    """The share of `channel_mbps` that it gets from a channel."""
    false_alarm: Share = 0.0
    """The chance that it takes a free channel for busy."""
    missed_detection: Share = 0.0
    """The chance that it takes a busy channel for free. Such a channel carries nothing."""
    willingness_to_pay: Annotated[float, Field(ge=0, le=1e3), PER_PERIOD] = 1.0
    """What 1 Mbit/s for `value_minutes` is worth to it. The broker never sees this."""
