"""The island auction's section of a scenario."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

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
from bandmarket.common.validation import Money, Name, require_unique
from bandmarket.markets.island_auction.cells import CellLayout, DvbCell
from bandmarket.scenario.choices import RuleChoice, or_own_rule
from bandmarket.scenario.members import Section
from bandmarket.scenario.periods import MoneyPerPeriod

MOST_BANDS = 1000

_BuiltIn = Literal["vickrey", "vcg", "core", "uniform-price", "pay-as-bid"]
Method = Annotated[_BuiltIn | RuleChoice, or_own_rule(get_args(_BuiltIn), "method")]


class Auction(Section):
    """CDMA, DVB, LTE and NR networks bid for bands, island by island and cell by cell."""

    bands: Annotated[int, Field(ge=0, le=MOST_BANDS)] = 8
    """How many are on sale. With 0, networks serve their users with what they already hold."""
    band_khz: Annotated[float, Field(gt=0, le=1e7)] = 5000.0
    """The width of each."""
    carrier_mhz: CarrierMhz = 3500.0
    """Their frequency, which matters to LTE and NR networks."""
    method: Method = "vickrey"
    """What winners pay: a built-in rule, or your own as `FILE.py:NAME`."""
    reserve_price: MoneyPerPeriod = 0.0
    """A lower bid for a band over `value_minutes` wins nothing, and no winner pays less."""
    term_rounds: Annotated[int, Field(ge=1, le=10**7)] = 1
    """How many rounds a licence lasts. Its price is paid as a rent in each of them."""
    cap: Cap | None = None
    """The largest share of the bands on sale that one network may hold on an island."""
    set_aside: Annotated[int, Field(ge=0, le=MOST_BANDS)] = 0
    """How many of the bands on each island only an `entrant` may win."""
    retuning_cost: Money = 0.0
    """What it costs a network to put a band that it has newly won on air in one place."""
    merge: tuple[Name, ...] | tuple[tuple[Name, ...], ...] = ()
    """Networks that become one, called `A+B`; or several such lists."""
    work_limit: Annotated[float, Field(gt=0, le=1e6)] | None = None
    """Work allowed for each solve of interfering cells: about seconds, but not by the clock."""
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

    @model_validator(mode="after")
    def _names_cells_once(self) -> Self:
        require_unique((cell.name for cell in self.cells), "cell")
        for network in self.dvb:
            require_unique(network.cells or (), "cell")
        return self
