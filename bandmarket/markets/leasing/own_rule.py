"""A user's own rule for the order in which SNOs are served."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bandmarket.common.arrays import Array, Floats, Ints, read_only, sum_by
from bandmarket.common.money import MICRO
from bandmarket.common.own_rule import OwnRule
from bandmarket.common.streams import generator
from bandmarket.markets.leasing.rules import RULES, Demands, Offers


@dataclass(frozen=True)
class Buyers:
    """One round's demands for leases. Arrays have a row for each SNO, island and band type."""

    snos: Array
    """The name of each row's SNO."""
    islands: Array
    """The name of its island."""
    band_types: Array
    """The name of its band type."""
    required: Ints
    """The most channels that it wants."""
    budget: Floats
    """The most that it will spend; 1e9 if it has no budget."""
    selling_price: Floats
    """It says that a channel of quality θ earns it this times 1 - exp(-θ)."""
    rules: Array
    """How it chooses among the offers: `min-cost`, `max-profit`, `random` or `marginal`."""
    on_offer: Ints
    """The channels that all PNOs offer on that island, of that band type."""
    round: int
    """This round, counted from 0."""
    rng: np.random.Generator
    """This round's generator. Any other randomness makes a run unrepeatable."""


@dataclass(frozen=True)
class OwnPriority:
    rule: OwnRule
    agents: Array
    islands: Array
    band_types: Array

    def __call__(
        self, round_number: int, key: int, senders: Ints, demands: Demands, offers: Offers
    ) -> Floats:
        island, band_type = np.divmod(demands.place, len(self.band_types))
        stock = sum_by(offers.place, offers.available, len(self.islands) * len(self.band_types))
        columns: dict[str, Any] = {
            "snos": self.agents[senders],
            "islands": self.islands[island],
            "band_types": self.band_types[band_type],
            "required": demands.required.copy(),
            "budget": demands.budget / MICRO,
            "selling_price": demands.selling_price / MICRO,
            "rules": np.array(RULES)[demands.rule],
            "on_offer": stock[demands.place],
        }
        shown = {name: read_only(column) for name, column in columns.items()}
        buyers = Buyers(**shown, round=round_number, rng=generator(key, "own rule"))
        answer = self.rule(round_number, buyers)
        try:
            priority = np.asarray(answer)
        except ValueError:
            priority = np.asarray(None)
        if priority.shape != senders.shape or priority.dtype.kind not in "biuf":
            fault = f"it must return a number for each of the {len(senders):,} rows"
            raise self.rule.refusal(round_number, f"{fault}, not {answer!r:.60}")
        if np.isnan(priority).any():
            raise self.rule.refusal(round_number, "a priority must be a number, not NaN")
        return priority.astype(float)
