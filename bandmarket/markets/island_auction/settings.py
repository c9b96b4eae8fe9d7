"""The island auction's section of a scenario."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

from pydantic import Field, field_validator, model_validator

from bandmarket.agents.island_auction.radio_settings import MobileRadio
from bandmarket.agents.island_auction.settings import (
    Cap,
    CarrierMhz,
    CdmaNetwork,
    DvbNetwork,
    LteNetwork,
    MobileNetwork,
    Network,
    NrNetwork,
)
from bandmarket.common.validation import Money, Name, require_known, require_unique
from bandmarket.markets.island_auction.cells import CellLayout, DvbCell
from bandmarket.scenario.choices import RuleChoice, or_own_rule
from bandmarket.scenario.members import Section
from bandmarket.scenario.periods import MoneyPerPeriod

MOST_BANDS = 1000

_BuiltIn = Literal["vickrey", "vcg", "core", "uniform-price", "pay-as-bid"]
Method = Annotated[_BuiltIn | RuleChoice, or_own_rule(get_args(_BuiltIn), "method")]


class Party(NamedTuple):
    """Networks that bid alike, or the one that a merger makes of several."""

    names: Sequence[str]
    kind: str
    member: Network
    """The entry of the scenario whose strategy and cap it has."""
    parts: Sequence[Network]


class Auction(Section):
    """CDMA, DVB, LTE and NR networks bid for bands, island by island and cell by cell."""

    bands: Annotated[int, Field(ge=0, le=MOST_BANDS)] = 8
    """How many bands are on sale. With 0, networks serve their users with what they already
    hold."""
    band_khz: Annotated[float, Field(gt=0, le=1e7)] = 5000.0
    """The width of each band."""
    carrier_mhz: CarrierMhz = 3500.0
    """Their frequency, which matters to LTE and NR networks."""
    radio: MobileRadio = MobileRadio()
    """How the signals of LTE and NR networks travel."""
    method: Method = "vickrey"
    """What winners pay: a built-in rule, or your own as `FILE.py:NAME`."""
    reserve_price: MoneyPerPeriod = 0.0
    """A lower bid for a band over `value_minutes` wins nothing, and no winner pays less."""
    term_rounds: Annotated[int, Field(ge=1, le=10**7)] = 1
    """How many rounds a licence lasts. Its price is paid as a rent in each of them."""
    cap: Cap | None = None
    """The largest share of the bands on sale that one network may hold on an island."""
    set_aside: Annotated[int, Field(ge=0, le=MOST_BANDS)] = 0
    """How many of the bands on each island are kept for networks with `entrant: true`."""
    retuning_cost: Money = 0.0
    """What it costs a network to start using a band that it has newly won in one place."""
    merge: tuple[Name, ...] | tuple[tuple[Name, ...], ...] = ()
    """Networks that become one, called `A+B`, with the first one's strategy and cap; or several
    such lists."""
    work_limit: Annotated[float, Field(gt=0, le=1e6)] | None = None
    """The most work for one search among interfering cells. A unit takes about a second, but steps
    are counted, so a busy machine gives the same result."""
    region_places: Annotated[int, Field(ge=1)] = 5000
    """A network with more islands or cells is split into regions, each with its own strategy."""
    cells: tuple[DvbCell, ...] = ()
    """Listed DVB cells."""
    cell_layout: CellLayout = CellLayout()
    """How cells are generated if there are DVB networks and none are listed."""
    cdma: tuple[CdmaNetwork, ...] = ()
    """The CDMA networks."""
    dvb: tuple[DvbNetwork, ...] = ()
    """The DVB networks."""
    lte: tuple[LteNetwork, ...] = ()
    """The LTE networks."""
    nr: tuple[NrNetwork, ...] = ()
    """The NR networks."""

    @property
    def mobile(self) -> tuple[MobileNetwork, ...]:
        return (*self.lte, *self.nr)

    def members(self) -> Iterator[Network]:
        # The lots of islands come before those of cells, and both rise by agent.
        yield from self.cdma
        yield from self.mobile
        yield from self.dvb

    @property
    def has_own_spectrum(self) -> bool:
        return any(n.held_bands for n in self.members()) or any(n.holdings for n in self.mobile)

    @property
    def mergers(self) -> list[tuple[str, ...]]:
        names = tuple(name for name in self.merge if isinstance(name, str))
        return [names] if names else [own for own in self.merge if isinstance(own, tuple)]

    @property
    def agent_names(self) -> list[str]:
        return [name for party in self.parties() for name in party.names]

    def parties(self) -> Iterator[Party]:
        kinds = {member.name: kind for kind, member in self.by_kind()}
        members = {member.name: member for member in self.members()}
        merger_of = {name: merger for merger in self.mergers for name in merger}
        for member in self.members():
            kind = kinds[member.name]
            if merger := merger_of.get(member.name):
                if merger[0] == member.name and set(merger) <= members.keys():
                    yield Party(["+".join(merger)], kind, member, [members[n] for n in merger])
            elif isinstance(member, MobileNetwork):  # each has sites of its own
                for name in member.names:
                    alone = member.model_copy(update={"name": name, "count": 1})
                    yield Party([name], kind, member, [alone])
            else:
                yield Party(member.names, kind, member, [member])

    def most_bands(self, network: Network) -> int:
        """On one island, of those on sale."""
        return int((network.cap or self.cap or 1) * self.bands + 1e-9)

    @field_validator("merge", mode="before")
    @classmethod
    def _is_a_list(cls, given: Any) -> Any:
        if isinstance(given, str):
            raise ValueError("write the networks as a list, as in [A, B]")
        return given

    @model_validator(mode="after")
    def _has_sound_limits(self) -> Self:
        if self.set_aside and self.set_aside >= self.bands:
            raise ValueError(f"set_aside must leave some of the {self.bands} bands open to all")
        for network in self.members():
            if self.bands and not self.most_bands(network):
                raise ValueError(
                    f"a cap of {network.cap or self.cap:g} allows {network.name} less than one of "
                    f"the {self.bands} bands; raise it to {1 / self.bands + 5e-4:.3f} or more"
                )
        if entrants := [network.name for network in self.dvb if network.entrant]:
            raise ValueError(f"{entrants[0]} is a DVB network, which cannot be an entrant")
        return self

    @model_validator(mode="after")
    def _merges_like_networks(self) -> Self:
        listed = {member.name: (kind, member.count) for kind, member in self.by_kind()}
        merging = [name for merger in self.mergers for name in merger]
        try:
            require_known(merging, listed, "network")
        except ValueError as error:
            raise ValueError(f"merge: {error}") from None
        if len(set(merging)) < len(merging):
            raise ValueError("merge: a network is named twice; list all that become one together")
        for merger in self.mergers:
            kinds, counts = (
                zip(*(listed[name] for name in merger), strict=True) if merger else ((), ())
            )
            if len(merger) < 2:
                raise ValueError("merge: name two networks or more, as in [A, B]")
            if len(set(kinds)) > 1 or "dvb" in kinds:
                raise ValueError(
                    f"merge: {' and '.join(merger)} must all be CDMA, all LTE or all NR networks"
                )
            if max(counts) > 1:
                raise ValueError("merge: a network with a `count` cannot merge; list each alone")
        return self

    @model_validator(mode="after")
    def _names_cells_once(self) -> Self:
        require_unique((cell.name for cell in self.cells), "cell")
        for network in self.dvb:
            require_unique(network.cells or (), "cell")
        return self
