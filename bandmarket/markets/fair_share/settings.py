"""Open spectrum: what a problem to solve and a scenario's section share, and the section."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from bandmarket.agents.fair_share.settings import OpenUser
from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.errors import InputError
from bandmarket.common.validation import Name, Schema, Share, require_known
from bandmarket.radio.neighbours import pairs_within
from bandmarket.readers.conflicts import MOST_CONFLICTS, MOST_USERS, read_conflicts
from bandmarket.readers.named_files import file_or_table
from bandmarket.scenario.members import Section

_MOST_CHANNELS = 10_000
_MOST_USER_CHANNELS = 10_000_000


class OpenSpectrum(Schema):
    channels: Annotated[int, Field(ge=1, le=_MOST_CHANNELS)]
    """How many there are to share."""
    minimum: Annotated[float, Field(ge=0, le=1e18)] = 0.0
    """The throughput that every user is to have. If that is impossible, the largest possible
    minimum is used."""
    conflicts: Annotated[tuple[tuple[Name, Name], ...], Field(max_length=MOST_CONFLICTS)] = ()
    """Pairs of users who cannot share a channel; or a file of them, as a table or in DIMACS."""
    work_limit: Annotated[float, Field(gt=0, le=1e6)] = 4.0
    """Work for each search of a connected group of users: about seconds, but not by the clock."""

    @model_validator(mode="before")
    @classmethod
    def _read_conflicts(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict):
            return given
        if (named := file_or_table(given.get("conflicts"), info.context)) is None:
            return given
        listed = read_conflicts(named.file, named.encoding, named.sheet)
        # A DIMACS file also has the users who conflict with nobody.
        return {**cls._users_named(listed.users, given), **given, "conflicts": listed.pairs}

    @classmethod
    def _users_named(cls, names: list[str], given: dict[str, Any]) -> dict[str, Any]:
        """Defaults for the other fields, when a file of conflicts names these users."""
        return {"users": [{"name": name} for name in names]}

    def _check_users(self, names: list[str]) -> None:
        if len(names) > MOST_USERS or len(names) * self.channels > _MOST_USER_CHANNELS:
            raise InputError(
                f"{len(names):,} users of {self.channels:,} channels are over the limit of "
                f"{MOST_USERS:,} users, or of {_MOST_USER_CHANNELS:,} users times channels"
            )
        require_known(self.users_in_conflict(), names, "user")
        for one, other in self.conflicts:
            if one == other:
                raise InputError(f"conflicts: {one!r} cannot conflict with itself; drop the pair")

    def users_in_conflict(self) -> Iterable[str]:
        return dict.fromkeys(name for pair in self.conflicts for name in pair)

    def conflict_pairs(self, names: list[str], positions: Floats, distance: float | None) -> Ints:
        """The listed conflicts, and those of users nearer than `distance`, as places in `names`."""
        place = {name: number for number, name in enumerate(names)}
        listed = np.array([(place[one], place[other]) for one, other in self.conflicts], np.int64)
        try:
            near = pairs_within(positions, distance, MOST_CONFLICTS) if distance else listed[:0]
        except ValueError as error:
            raise InputError(f"{error}; lower the conflict distance, or check its unit") from None
        return np.concatenate([listed.reshape(-1, 2), near.reshape(-1, 2)])


class FairShare(Section, OpenSpectrum):
    """Users report the channels that incumbents leave free, and the broker shares them out."""

    channels: Annotated[int, Field(ge=1, le=_MOST_CHANNELS)] = 20
    """How many there are to share."""
    channel_mbps: Annotated[float, Field(ge=0.001, le=100)] = 1.0
    """What a free channel carries, in Mbit/s, which is also the unit of `minimum`."""
    method: Literal["throughput", "max-min", "proportional", "ublp", "leximin"] = "proportional"
    """What the broker maximises."""
    work_limit: Annotated[float, Field(gt=0, le=1e6)] = 0.5
    """The most work for one search of a connected group of users. A unit takes about a second."""
    users: tuple[OpenUser, ...]
    """The users. By default, those that a file of `conflicts` names."""
    island_radius_km: Annotated[float, Field(ge=0, le=1000)] = 0.5
    """Each user stands at a drawn point within this distance of its island's centre."""
    conflict_distance_km: Annotated[float, Field(ge=0, le=1e5)] | None = None
    """Users nearer than this conflict. By default 0.7, or none if `conflicts` lists any."""
    occupancy: Share = 0.3
    """The share of an island's channels that incumbents use, when the profile is at 1."""
    profile: Name = "business"
    """How that share moves through the day."""
    spell_rounds: Annotated[int, Field(ge=1, le=10**9)] = 4
    """For how many rounds an incumbent's use of a channel stays as it is."""

    def members(self) -> Iterator[OpenUser]:
        return iter(self.users)

    @property
    def reach_km(self) -> float:
        if self.conflict_distance_km is None:
            return 0.0 if self.conflicts else 0.7
        return self.conflict_distance_km

    @model_validator(mode="after")
    def _knows_its_users(self) -> Self:
        self._check_users(self.agent_names)
        return self
