"""A contest on merit, as a problem to solve and as a section of a scenario."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from bandmarket.agents.merit_award.settings import (
    Applicant,
    Licensee,
    Packets,
    packets_of,
)
from bandmarket.common.errors import InputError
from bandmarket.common.validation import Name, require_known
from bandmarket.markets.merit_award.comparisons import (
    Weighting,
    as_comparison,
    is_comparison,
    weighed,
)
from bandmarket.scenario.members import Section

MOST_LICENSEES = 1_000
ONLY_BAND_TYPE = "all"
_MOST_CRITERIA = 100
_MOST_BAND_TYPES = 100
_MOST_TABLE_CELLS = 2_000_000


class Contest(Section):
    packets: Packets
    """How many there are: a number, or a number for each band type."""
    criteria: Weighting
    """A weight for each criterion, or a pairwise comparison of them."""
    licensees: Annotated[tuple[Applicant, ...], Field(min_length=1, max_length=MOST_LICENSEES)]
    """Those who apply."""
    scores: dict[Name, Weighting] = Field(default={})
    """By criterion, a weight for each licensee or a pairwise comparison of them."""
    band_type_scores: dict[Name, dict[Name, Weighting]] = Field(default={})
    """By band type, `scores` that replace the others there."""

    def members(self) -> Iterator[Applicant]:
        return iter(self.licensees)

    @property
    def supply(self) -> dict[str, int]:
        return {ONLY_BAND_TYPE: self.packets} if isinstance(self.packets, int) else self.packets

    @field_validator("scores", "band_type_scores", mode="before")
    @classmethod
    def _compare_licensees(cls, given: Any, info: ValidationInfo) -> Any:
        """A comparison that names no items is of the licensees, in their order."""
        names = [name for member in info.data.get("licensees", ()) for name in member.names]

        def with_items(scores: Any) -> Any:
            if not isinstance(scores, dict) or not names:
                return scores
            each = {criterion: as_comparison(value) for criterion, value in scores.items()}
            return {
                criterion: {"items": names, **value}
                if isinstance(value, dict) and is_comparison(value)
                else value
                for criterion, value in each.items()
            }

        if info.field_name == "scores" or not isinstance(given, dict):
            return with_items(given)
        return {band_type: with_items(scores) for band_type, scores in given.items()}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        self._check_size()
        criteria = weighed(self.criteria)
        if isinstance(self.criteria, dict) and not any(self.criteria.values()):
            raise ValueError("criteria: give at least one a weight above 0")
        require_known(self.band_type_scores, self.supply, "band type")
        for scores in (self.scores, *self.band_type_scores.values()):
            require_known(scores, criteria, "criterion")
            for criterion, weighting in scores.items():
                require_known(weighed(weighting), self.agent_names, "licensee")
                if missing := sorted(set(self.agent_names) - set(weighed(weighting))):
                    raise ValueError(f"the scores for {criterion!r} leave out {missing[0]!r}")
        for licensee in self.licensees:
            try:
                self._check_application(licensee, criteria)
            except InputError as error:
                raise ValueError(f"licensee {licensee.name!r}: {error}") from None
        return self

    def _check_size(self) -> None:
        licensees = sum(licensee.count for licensee in self.licensees)
        for count, most, what in (
            (len(self.supply), _MOST_BAND_TYPES, "band types"),
            (len(weighed(self.criteria)), _MOST_CRITERIA, "criteria"),
            (licensees, MOST_LICENSEES, "licensees"),
        ):
            if not 1 <= count <= most:
                raise ValueError(f"give from 1 to {most:,} {what}, not {count:,}")
        if licensees * sum(self.supply.values()) > _MOST_TABLE_CELLS:
            raise ValueError(
                f"licensees times packets is over the limit of {_MOST_TABLE_CELLS:,}; "
                "count in larger packets"
            )

    def _check_application(self, licensee: Applicant, criteria: list[str]) -> None:
        require_known(licensee.scores, criteria, "criterion")
        if twice := [criterion for criterion in licensee.scores if criterion in self.scores]:
            raise InputError(f"{twice[0]!r} is also scored in the contest's `scores`; keep one")
        for packets in (licensee.required, licensee.expected):
            require_known(packets if isinstance(packets, dict) else (), self.supply, "band type")
        for band_type in self.supply:
            least = packets_of(licensee.required, band_type)
            most = packets_of(licensee.expected, band_type)
            left_out = isinstance(licensee.required, int) and not most
            if least > most and not (left_out and isinstance(licensee.expected, dict)):
                where = "" if isinstance(self.packets, int) else f" of {band_type!r}"
                raise InputError(f"it requires {least} packets{where} but expects only {most}")
            scored = {*licensee.scores, *self.scores, *self.band_type_scores.get(band_type, ())}
            if missing := [criterion for criterion in criteria if criterion not in scored]:
                raise InputError(f"it has no score for {missing[0]!r}; add one to its `scores`")


class Merit(Contest):
    """Licensees apply for equal packets of spectrum, and hold what they are awarded for a term."""

    licensees: Annotated[tuple[Licensee, ...], Field(min_length=1, max_length=MOST_LICENSEES)]
    """Those who apply. One that is also a PNO with `holdings: merit` leases from its award."""
    term_rounds: Annotated[int, Field(ge=1, le=10**9)] = 96
    """How long an award holds before the contest is run again."""
    channels_per_packet: Annotated[int, Field(ge=1, le=10_000)] = 1
    """How many channels of the leasing market one packet makes."""
