"""One sharing of open channels among users who conflict."""

from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import (
    AfterValidator,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from bandmarket.common.arrays import Floats
from bandmarket.common.streams import stream_key
from bandmarket.common.validation import Name, require_known, require_unique
from bandmarket.markets.fair_share.rules.methods import METHODS, share
from bandmarket.markets.fair_share.rules.network import SIGNIFICANT_DIGITS
from bandmarket.markets.fair_share.rules.outcome import Shares, jain_index, log_utility
from bandmarket.markets.fair_share.settings import OpenSpectrum
from bandmarket.markets.problem import Problem
from bandmarket.readers.conflicts import read_user_positions
from bandmarket.readers.named_files import file_or_table

_SMALLEST_BANDWIDTH = 1e-12
_MOST_NAMES_SHOWN = 5


def _not_vanishing(bandwidth: float) -> float:
    if 0 < bandwidth < _SMALLEST_BANDWIDTH:
        raise ValueError(f"give 0, or {_SMALLEST_BANDWIDTH} or more, in a smaller unit if need be")
    return bandwidth


def _form(given: Any) -> str:
    if isinstance(given, dict):
        return "by user"
    return "by channel" if isinstance(given, list | tuple) else "number"


_Amount = Annotated[float, Field(ge=0, le=1e12), AfterValidator(_not_vanishing)]
_Number = Annotated[_Amount, Tag("number")]
_ByChannel = Annotated[tuple[_Amount, ...], Tag("by channel")]
_Row = Annotated[_Number | _ByChannel, Discriminator(lambda g: _form(g).replace("user", "channel"))]
_Point = Annotated[
    tuple[Annotated[float, Field(ge=-1e12, le=1e12)], ...], Field(min_length=2, max_length=3)
]


class FairShareProblem(Problem, OpenSpectrum):
    """Channels go to users so that no two who conflict hold the same one."""

    methods: ClassVar[tuple[str, ...]] = tuple(METHODS)

    users: tuple[Name, ...] = ()
    """Their names. By default, all that `positions`, `bandwidth` or `conflicts` names."""
    positions: dict[Name, _Point] = Field(default={})
    """Each user's `[x, y]`; or a file with columns x and y, or with longitudes and latitudes."""
    conflict_distance: Annotated[float, Field(gt=0, le=1e13)] | None = None
    """Users nearer than this conflict: in the unit of x and y, or in km for degrees."""
    bandwidth: Annotated[
        _Number | _ByChannel | Annotated[dict[Name, _Row], Tag("by user")], Discriminator(_form)
    ] = 1.0
    """What a channel carries: one number, one per channel, or either by user. 0 is unavailable."""

    @classmethod
    def _users_named(cls, names: list[str], given: dict[str, Any]) -> dict[str, Any]:
        return {} if given.get("positions") else {"users": names}

    @field_validator("positions", mode="before")
    @classmethod
    def _read_positions(cls, given: Any, info: ValidationInfo) -> Any:
        named = file_or_table(given, info.context)
        return read_user_positions(named.file, named.encoding, named.sheet) if named else given

    @property
    def names(self) -> list[str]:
        by_user = self.bandwidth if isinstance(self.bandwidth, dict) else ()
        return list(self.users or self.positions or by_user or self.users_in_conflict())

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        names = self.names
        if not names:
            raise ValueError("there are no users: give `users`, `conflicts` or `positions`")
        require_unique(names, "user")
        self._check_users(names)
        if bool(self.positions) != (self.conflict_distance is not None):
            raise ValueError("give `positions` and `conflict_distance` together")
        if len({len(point) for point in self.positions.values()}) > 1:
            raise ValueError("positions: give every user the same number of coordinates")
        for field, by_user in ("positions", self.positions or None), ("bandwidth", self.bandwidth):
            if isinstance(by_user, dict):
                require_known(by_user, names, "user")
                if missing := [name for name in names if name not in by_user]:
                    raise ValueError(f"{field} leaves out the user {missing[0]!r}; add it")
        for name, row in zip(names, self._bandwidth_rows(), strict=True):
            if isinstance(row, tuple) and len(row) != self.channels:
                raise ValueError(
                    f"bandwidth has {len(row)} values for {name!r}; "
                    f"give one for each of the {self.channels} channels"
                )
        return self

    def _bandwidth_rows(self) -> list[float | tuple[float, ...]]:
        given = self.bandwidth
        return [given[name] if isinstance(given, dict) else given for name in self.names]

    def solve(self, method: str) -> dict[str, Any]:
        names = self.names
        bandwidth = np.array([np.broadcast_to(r, self.channels) for r in self._bandwidth_rows()])
        positions = np.array([self.positions[name] for name in names if self.positions])
        shares = share(
            bandwidth,
            self.conflict_pairs(names, positions, self.conflict_distance),
            method,
            minimum=self.minimum,
            work_limit=self.work_limit,
            key=stream_key(self.seed, "fair_share"),
        )
        held = (np.flatnonzero(row).tolist() for row in shares.held)
        result = {
            "status": shares.certificate.status,
            "objective": shares.certificate.objective,
            "bound": shares.certificate.bound,
            "gap": shares.certificate.gap,
            "throughput": shares.total_throughput,
            **_fairness(shares.throughput),
            "minimum": shares.minimum.reached,
            "minimum_bound": shares.minimum.ceiling,
            "minimum_asked": shares.minimum.asked,
            "minimum_met": shares.minimum.met,
            "minimum_proved_impossible": shares.minimum.proved_impossible,
            "served": shares.service.served,
            "served_bound": shares.service.ceiling,
            "channels": dict(zip(names, held, strict=True)),
            "user_throughput": dict(zip(names, shares.throughput.tolist(), strict=True)),
            "warnings": _warnings(shares, method, names),
        }
        if shares.total:
            result["throughput_bound"] = shares.total.bound
        if shares.frontier:
            result["frontier"] = [
                {
                    "minimum": point.minimum,
                    "throughput": point.certificate.objective,
                    "bound": point.certificate.bound,
                    **_fairness(point.throughput),
                }
                for point in shares.frontier
            ]
        return result


def _fairness(throughput: Floats) -> dict[str, Any]:
    return {"jain_index": jain_index(throughput), "log_utility": log_utility(throughput)}


def _warnings(shares: Shares, method: str, names: list[str]) -> list[str]:
    warnings = [shares.minimum.shortfall] if shares.minimum.shortfall else []
    if shares.rounded:
        warnings.append(f"bandwidths were rounded to {SIGNIFICANT_DIGITS} digits of the largest")
    if unserved := [names[user] for user in np.flatnonzero(shares.throughput == 0)]:
        more = ", ..." * (len(unserved) > _MOST_NAMES_SHOWN)
        parts = [f"no channel is left for {', '.join(unserved[:_MOST_NAMES_SHOWN])}{more}"]
        if unreachable := len(names) - shares.service.reachable:
            parts.append(f"`bandwidth` makes none available to {unreachable:,} of them")
        if shares.service.shortfall:
            parts.append(shares.service.shortfall)
        if method in ("proportional", "ublp"):
            served = shares.service.served
            parts.append(f"the objective and its bound are over {served} served users")
        warnings.append("; ".join(parts))
    if method == "leximin" and shares.certificate.status != "optimal":
        warnings.append("these shares are not proved the fairest, so try a higher work_limit")
    return warnings
