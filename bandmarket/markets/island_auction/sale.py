"""What runs, problems and users' rules all need to clear one map's auction."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bandmarket.common.arrays import Array, Bools, Ints, read_only
from bandmarket.common.spread import Spread, in_process
from bandmarket.markets.island_auction import rules


@dataclass(frozen=True)
class Terms:
    """What is on sale and to whom, with names for the mechanism's numbers."""

    auction_map: rules.AuctionMap
    networks: Sequence[str]
    islands: Sequence[str]
    places: Sequence[str]
    """The island or cell of each lot."""
    reserve_micro: int
    work_limit: float
    term_rounds: int = 1

    @cached_property
    def lot_names(self) -> tuple[Array, Array]:
        networks = np.array(self.networks, str)[self.auction_map.network_of_lot]
        return read_only(networks), read_only(np.array(self.places, str))

    def violations(self, bids: rules.Bids, held: Bools, charges: Ints) -> list[str]:
        found = rules.violations(self.auction_map, bids, held, charges, self.reserve_micro)
        return self.with_names(found)

    def with_names(self, found: list[str]) -> list[str]:
        return [re.sub(r"\b(lot|island) (\d+)", self._named, text) for text in found]

    def lot(self, number: int) -> str:
        return f"{self.networks[self.auction_map.network_of_lot[number]]} in {self.places[number]}"

    def _named(self, match: re.Match[str]) -> str:
        number = int(match[2])
        return f"island {self.islands[number]}" if match[1] == "island" else self.lot(number)


@dataclass(frozen=True)
class Sale:
    """One round on those terms, but for its bids."""

    terms: Terms
    round: int
    key: int
    previous: Bools | None = None
    spread: Spread = in_process

    def clear(self, bids: rules.Bids, method: str, with_reserve: bool = True) -> rules.Outcome:
        return rules.clear(
            self.terms.auction_map,
            bids,
            method,
            reserve=self.terms.reserve_micro * with_reserve,
            key=self.key,
            previous=self.previous,
            work_limit=self.terms.work_limit,
            spread=self.spread,
        )
