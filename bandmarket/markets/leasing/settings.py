"""The leasing market's section of a scenario."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bandmarket.agents.leasing.settings import Pno, Sno
from bandmarket.common.validation import Name, require_known, require_unique
from bandmarket.scenario.choices import RuleChoice, or_own_rule
from bandmarket.scenario.members import Section


class Leasing(Section):
    """PNOs post spare channels at a price, and SNOs lease them. Each island is a cell."""

    band_types: Annotated[tuple[Name, ...], Field(min_length=1, max_length=64)] = (
        "800 MHz",
        "1800 MHz",
    )
    """Kinds of channel. Each has its own load and is traded on its own."""
    channels_per_lot: Annotated[int, Field(ge=1, le=10_000)] = 1
    """The channels that each lot won in an `award` adds to an operator's own, in each cell."""
    sharing: Literal["exclusive", "reclaim"] = "exclusive"
    """With `reclaim`, a PNO's calls may take channels that it leased out, when they are free."""
    blocking_method: Literal["repacked", "chain", "printed", "simulate"] = "repacked"
    """How delivered blocking is computed under `reclaim`. Only `repacked` suits large runs."""
    checked_cells: Annotated[int, Field(ge=0, le=10**6)] | None = None
    """How many cells, over all rounds, are simulated by the paper's rule to check `repacked` or
    `printed`. By default, 4 a round and at most 400."""
    priority: Annotated[Literal["random"] | RuleChoice, or_own_rule(["random"], "priority")] = (
        "random"
    )
    """Which SNO is served first in each cell: by a fresh draw, or by your own `FILE.py:NAME`."""
    work_limit: Annotated[int, Field(ge=0, le=10**10)] | None = None
    """The most work that a `max-profit` or `marginal` search may do, counted as search nodes
    multiplied by offers. At this limit it stops and reports its gap."""
    pno: tuple[Pno, ...] = ()
    """The primary operators, which lease channels out."""
    sno: tuple[Sno, ...] = ()
    """The secondary operators, which lease them."""

    def members(self) -> Iterator[Pno | Sno]:
        yield from self.pno
        yield from self.sno

    def by_band_type(self, amount: float | dict[str, Any]) -> list[Any]:
        """An operator's `channels` or `load` for each band type. One left out has 0."""
        if isinstance(amount, dict):
            return [amount.get(name, 0) for name in self.band_types]
        return [amount] * len(self.band_types)

    @model_validator(mode="after")
    def _knows_its_band_types(self) -> Self:
        require_unique(self.band_types, "band type")
        for operator in self.members():
            for field, amount in (("channels", operator.channels), ("load", operator.load)):
                try:
                    named = amount if isinstance(amount, dict) else ()
                    require_known(named, self.band_types, "band type")
                except ValueError as error:
                    raise ValueError(f"{field} of {operator.name}: {error}") from None
        return self
