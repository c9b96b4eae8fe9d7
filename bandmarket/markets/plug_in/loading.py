"""From an entry under `markets` in a scenario to a market that can be played."""

import inspect
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import PydanticUserError

from bandmarket.agents.strategies.observation import Observation, Role
from bandmarket.common.errors import InputError, RunError
from bandmarket.common.user_code import UserCode
from bandmarket.common.user_code.objects import objects_in, with_objects
from bandmarket.common.validation import validate
from bandmarket.markets.base import Market
from bandmarket.markets.handover import Holding, Spectrum
from bandmarket.markets.plug_in.answers import require_spelling
from bandmarket.markets.plug_in.description import Description, described
from bandmarket.markets.plug_in.guard import Caller, GuardedMarket
from bandmarket.protocols.rows import Vocabulary
from bandmarket.readers.inputs import Inputs
from bandmarket.scenario.choices import MarketChoice
from bandmarket.scenario.members import Section
from bandmarket.scenario.world import World

ENTRY_POINT_GROUP = "bandmarket.markets"


@dataclass(frozen=True)
class LoadedMarket:
    """A user's class and its checked settings."""

    name: str
    reference: str
    kind: type[Market]
    section: Section
    code: UserCode

    @classmethod
    def of(
        cls, name: str, choice: MarketChoice, code: UserCode, inputs: Inputs | None = None
    ) -> "LoadedMarket":
        reference, field = choice.use or name, f"markets.{name}"
        try:
            kind = _market_class(reference, code)
        except InputError as error:
            raise InputError(f"{field}.use: {error}") from None
        try:
            with code.running():
                section = validate(kind.settings, choice.parameters, field, inputs)
        except InputError:
            raise
        except PydanticUserError as error:
            raise InputError(
                f"{field}: its settings are no valid schema: {error.message}"
            ) from None
        except Exception as error:
            raise InputError(f"{field}: {code.describe(error)}") from None
        return cls(name, reference, kind, section, code)

    def filled_in(self) -> MarketChoice:
        """With every default, and with the contents of the files that its validators read."""
        fields = self.section.model_dump(mode="json", by_alias=True)
        return MarketChoice(use=self.reference, **with_objects(fields, objects_in(self.section)))

    def build(
        self, world: World, deadline_s: float, holdings: Sequence[Holding] = ()
    ) -> GuardedMarket:
        field = f"markets.{self.name}"
        try:
            own, fields = self.code.call(field, None, self._construct, world, holdings)
        except RunError as error:
            raise InputError(str(error)) from None
        description = validate(Description, fields, f"{field}: {self.reference}")
        call = Caller(self.name, self.code, deadline_s)
        return GuardedMarket(own, description, self.reference, world, call)

    def _construct(
        self, world: World, holdings: Sequence[Holding]
    ) -> tuple[Market, dict[str, Any]]:
        require_spelling(self.kind, Market)
        own = self.kind(world.sections[self.name], world)
        if holdings and not isinstance(own := own.with_holdings(holdings), Market):
            raise InputError(f"`with_holdings` of {self.reference} must return the market")
        if not isinstance(getattr(own, "vocabulary", None), Vocabulary):
            raise InputError(f"{self.reference} needs a `vocabulary`, which lists its tables")
        if not hasattr(own, "seats"):
            raise InputError(f"the constructor of {self.reference} must call super().__init__")
        _check_seats(own, self.section)
        _check_bidding(own)
        return own, described(own, list(self.section.members()))


def _market_class(reference: str, code: UserCode) -> type[Market]:
    kind = code.find(reference, "market", ENTRY_POINT_GROUP)
    if not _is_subclass(kind, Market):
        raise InputError(f"{reference} must be a subclass of bandmarket.plugins.Market")
    if inspect.isabstract(kind):
        raise InputError(f"{reference} needs the method `{min(kind.__abstractmethods__)}`")
    if not _is_subclass(getattr(kind, "settings", None), Section):
        raise InputError(f"{reference} needs `settings`, a subclass of bandmarket.plugins.Section")
    if "use" in kind.settings.model_fields:
        raise InputError(
            f"the field `use` names the market, so rename it in {reference}'s settings"
        )
    for field, role in kind.roles.items():
        if not isinstance(role, Role) or not _is_subclass(role.observation, Observation):
            raise InputError(f"roles[{field!r}] must be a Role, with a subclass of Observation")
        if not role.built_in:
            raise InputError(f"the role {role.name!r} must list at least one strategy")
    return kind


def _is_subclass(candidate: Any, base: type) -> bool:
    return inspect.isclass(candidate) and issubclass(candidate, base)


def _check_bidding(own: Market) -> None:
    if not isinstance(own.most_rounds, int) or own.most_rounds < 1:
        raise InputError(f"`most_rounds` must be a whole number above 0, not {own.most_rounds!r}")
    if own.term_minutes is not None and not own.term_minutes > 0:
        raise InputError(f"`term_minutes` must be above 0, not {own.term_minutes!r}")
    if not all(isinstance(band, Spectrum) for band in own.spectrum):
        raise InputError("`spectrum` must be a list of Spectrum")


def _check_seats(own: Market, section: Section) -> None:
    regions = defaultdict(list)
    for number, seat in enumerate(own.seats):
        regions[seat.agent].append((seat.region, number))
        if seat.strategy and seat.kind not in own.roles:
            raise InputError(f"{seat.agent} has a strategy, but `roles` has no {seat.kind!r}")
        if seat.kind in own.roles and not seat.strategy:
            raise InputError(f"{seat.kind!r} has a role, so make its entries a kind of Trader")
    if unknown := own.roles.keys() - type(section).model_fields.keys():
        raise InputError(f"`roles` has {min(unknown)!r}, which is no field of the settings")
    in_order = (s == [(n, s[0][1] + n) for n in range(len(s))] for s in regions.values())
    if regions.keys() != set(section.agent_names) or not all(in_order):
        raise InputError("`seats` must have every agent, with its regions together and from 0 up")
