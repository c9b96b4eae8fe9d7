"""The island auction's section of a scenario."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from bandmarket.agents.island_auction.settings import CdmaNetwork, DvbNetwork, Network
from bandmarket.common.validation import require_unique
from bandmarket.markets.island_auction.cells import CellLayout, DvbCell
from bandmarket.scenario.choices import RuleChoice, or_own_rule
from bandmarket.scenario.members import Section
from bandmarket.scenario.periods import MoneyPerPeriod

MOST_BANDS = 1000

_BuiltIn = Literal["vickrey", "vcg", "core", "uniform-price", "pay-as-bid"]
Method = Annotated[_BuiltIn | RuleChoice, or_own_rule(get_args(_BuiltIn), "method")]


class Auction(Section):
    """CDMA and DVB networks bid for bands, island by island and cell by cell."""

    bands: Annotated[int, Field(ge=1, le=MOST_BANDS)] = 8
    """How many are on sale."""
    band_khz: Annotated[float, Field(gt=0, le=1e7)] = 5000.0
    """The width of each."""
    method: Method = "vickrey"
    """What winners pay: a built-in rule, or your own as `FILE.py:NAME`."""
    reserve_price: MoneyPerPeriod = 0.0
    """A lower bid for a band over `value_minutes` wins nothing, and no winner pays less."""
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

    def members(self) -> Iterator[Network]:
        yield from self.cdma
        yield from self.dvb

    @model_validator(mode="after")
    def _names_cells_once(self) -> Self:
        require_unique((cell.name for cell in self.cells), "cell")
        for network in self.dvb:
            require_unique(network.cells or (), "cell")
        return self
