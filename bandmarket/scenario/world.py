"""What a scenario's markets have in common, worked out once: time, islands, agents and load."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.errors import InputError, RunError, suggest
from bandmarket.common.own_rule import OwnRule
from bandmarket.common.user_code import UserCode
from bandmarket.radio.traffic import DAILY_SHAPES, LoadCurves
from bandmarket.scenario.choices import RuleChoice
from bandmarket.scenario.clock import MINUTES_PER_DAY, Clock
from bandmarket.scenario.geography import Islands, lay_islands
from bandmarket.scenario.members import Section
from bandmarket.scenario.periods import per_round
from bandmarket.scenario.schema import SharedSettings

_ROUNDS_AT_ONCE = 32
_AN_INSTANT_MINUTES = 0.001


class Levels:
    """A profile, resampled to rounds and dealt out to the islands."""

    def __init__(self, curves: LoadCurves, clock: Clock, lead: float, series: Ints | None) -> None:
        self._curves, self._clock, self._lead_minutes, self._series = curves, clock, lead, series
        self._block, self._means = -1, np.zeros((0, 0))

    def at(self, round_number: int, islands: Ints) -> Floats | float:
        """The level on each island, or the one level that they all share."""
        block, row = divmod(round_number, _ROUNDS_AT_ONCE)
        if block != self._block:
            rounds = range(round_number - row, round_number - row + _ROUNDS_AT_ONCE)
            starts = [self._clock.minute(number) + self._lead_minutes for number in rounds]
            minutes = self._clock.round_minutes or _AN_INSTANT_MINUTES
            self._block, self._means = block, self._curves.mean(starts, minutes)
        if self._series is None:
            return self._means.item(row, 0)
        return self._means[row, self._series[islands]]

    def over_mean(self, round_number: int, islands: Ints) -> Floats:
        # For a shape that must keep the volume of traffic.
        means = self._curves.means[0 if self._series is None else self._series[islands]]
        return self.at(round_number, islands) / np.where(means > 0, means, 1)


class World:
    """What all the markets of a run have in common."""

    seed: int
    """The scenario's seed."""
    clock: Clock
    """Its `rounds`, `round_minutes`, `start_hour` and `periods_per_round`."""
    islands: Islands
    """Their `names`, `weights` and `positions_km`. A column of islands holds positions in these."""
    agents: list[str]
    """The names of all markets' agents. A column of agents holds positions in this list."""
    agent_numbers: dict[str, int]
    """Those positions, by name."""
    later: Mapping[str, Any]
    """For a market that `comes_first`: the markets that follow it, by name."""
    follows_bidding = False

    def __init__(
        self,
        scenario: SharedSettings,
        sections: Mapping[str, Section],
        code: UserCode | None,
        later: Mapping[str, Any] | None = None,
    ) -> None:
        """With `later`, even if that is empty, this is the world of the bidding."""
        self.seed = scenario.seed
        self._code, self._deadline_s = code, scenario.faults.deadline_s
        self.clock = Clock(
            scenario.rounds, scenario.round_minutes, scenario.start_hour, scenario.value_minutes
        )
        self.later = later or {}
        if later is not None:
            self.clock = Clock(scenario.rounds, 0.0, scenario.start_hour)
        periods = self.clock.periods_per_round
        self.sections = {name: per_round(own, periods, name) for name, own in sections.items()}
        self.islands = lay_islands(scenario.geography, scenario.seed)
        names = (name for section in self.sections.values() for name in section.agent_names)
        self.agents = list(dict.fromkeys(names))
        self.agent_numbers = {name: number for number, name in enumerate(self.agents)}
        self.population, self._profiles = scenario.population, scenario.profiles
        self._levels: dict[str, Levels] = {}

    def levels(self, profile: str, field: str = "profile") -> Levels:
        """A load profile. Its `at(round, islands)` is the level on those islands in that round."""
        if profile not in self._levels:
            self._levels[profile] = self._resample(profile, field)
        return self._levels[profile]

    def own_rule(self, choice: RuleChoice) -> OwnRule:
        if self._code is None:
            raise RunError(f"the rule {choice.name} is not run unless that is asked for")
        return OwnRule(choice.name, choice.parameters, self._code, self._deadline_s)

    def _resample(self, name: str, field: str) -> Levels:
        if (given := self._profiles.get(name)) is None:
            if name not in DAILY_SHAPES:
                hint = suggest(name, [*self._profiles, *DAILY_SHAPES])
                raise InputError(f"{field}: unknown profile {name!r}: {hint}")
            return Levels(LoadCurves.daily(name), self.clock, 0.0, None)
        series = given.series or {"": given.levels or ()}
        curves = LoadCurves(list(series.values()), given.step_minutes, given.start_hour * 60)
        # A run that starts earlier in the day than the levels do takes them from their second day.
        lead = MINUTES_PER_DAY if self.clock.start_hour < given.start_hour else 0.0
        if len(series) == 1:
            return Levels(curves, self.clock, lead, None)
        named = {island: number for number, island in enumerate(series)}
        dealt = [named.get(island, n % len(series)) for n, island in enumerate(self.islands.names)]
        return Levels(curves, self.clock, lead, np.array(dealt))
