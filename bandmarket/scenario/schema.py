"""The part of a scenario that all markets share."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bandmarket.common.validation import Identifier, Name, Schema
from bandmarket.scenario.choices import MarketChoice
from bandmarket.scenario.geography import Geography
from bandmarket.scenario.members import Section
from bandmarket.scenario.population import Population
from bandmarket.scenario.profiles import Profile

SCENARIO_VERSION = 1


class Faults(Schema):
    """What a run does when something fails."""

    policy: Literal["stop", "sit-out"] = "stop"
    """What happens when a strategy fails or takes too long. Either the run stops, and can be
    resumed, or the agent misses the round."""
    deadline_s: Annotated[float, Field(gt=0, le=1e6)] = 60.0
    """How long a user's strategy, rule or market may take over one decision."""
    commit_s: Annotated[float, Field(ge=0, le=3600)] = 1.0
    """How often rounds are stored; less often if checkpoints are slow. With 0, every round."""


class Source(Schema):
    """Where some of a scenario's numbers come from. Reports take all others as assumptions."""

    what: Name
    """The subject, such as `Sites of 4 operators`."""
    basis: Literal["measured", "cited", "assumed"]
    """Whether it was read from data, taken from a publication, or chosen."""
    detail: Annotated[str, Field(max_length=2000)] = ""
    """The file, the publication or the reasoning."""
    fields: tuple[str, ...] = ()
    """The dotted keys of the settings that come from it, with `*` for any name, as in
    `auction.nr.*.sites`."""


class SharedSettings(Schema):
    """A scenario, but for the sections of the built-in markets."""

    version: Annotated[int, Field(ge=1)] = SCENARIO_VERSION
    """The version of this format."""
    name: Name = "scenario"
    """The title of the results. By default, it is the file's name."""
    description: str = ""
    """A sentence on what the scenario shows."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    """The seed of every random draw."""
    rounds: Annotated[int, Field(ge=1, le=10**9)] = 96
    """How many rounds of `round_minutes` to run. An award's rounds of bidding come before these,
    and go on until it closes."""
    round_minutes: Annotated[float, Field(ge=0.001, le=1e6)] = 15.0
    """The length of a round."""
    value_minutes: Annotated[float, Field(ge=0.001, le=1e7)] | None = None
    """The period that values, prices and budgets refer to. By default it is one round."""
    currency: Annotated[Name, Field(max_length=12)] | None = None
    """The unit of all money, such as `EUR`. It labels figures, and converts nothing."""
    start_hour: Annotated[float, Field(ge=0, lt=24)] = 0.0
    """The time of day of round 0."""
    geography: Geography = Geography()
    """The islands, which are the small areas that are licensed separately."""
    population: Population = Population()
    """The people that LTE and NR networks serve."""
    profiles: dict[Name, Profile] = Field(default={})
    """Load profiles by name, beside `flat`, `business`, `residential` and `evening`."""
    faults: Faults = Faults()
    """Deadlines and checkpoints."""
    sources: tuple[Source, ...] = ()
    """What is measured, cited or assumed, for the report. It changes no result."""
    markets: dict[Identifier, MarketChoice] = Field(default={})
    """Markets of your own, each under the name that it is to have in the results."""

    @property
    def sections(self) -> dict[str, Section]:
        """The built-in markets that are present, by name."""
        return {name: value for name, value in self if isinstance(value, Section)}

    @model_validator(mode="wrap")
    @classmethod
    def _is_not_newer(cls, given: Any, validate: Any) -> Any:
        # Before all else, or a newer scenario would be refused for its unknown keys.
        version = given.get("version") if isinstance(given, dict) else None
        if isinstance(version, int) and version > SCENARIO_VERSION:
            raise ValueError(
                f"this scenario has format version {version}, and this release reads up to "
                f"{SCENARIO_VERSION}; upgrade bandmarket"
            )
        return validate(given)

    @model_validator(mode="after")
    def _has_a_market(self) -> Self:
        if not self.sections and not self.markets:
            raise ValueError(
                "there is no market: add a section for one, as in `bandmarket examples`"
            )
        if taken := self.markets.keys() & self.sections.keys():
            raise ValueError(f"markets: {min(taken)!r} is a built-in market too; use another key")
        return self
