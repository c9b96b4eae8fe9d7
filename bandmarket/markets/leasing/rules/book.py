"""What goes into a merchant sale and what comes out.

A `place` is a number from 0 for one cell and band type. Money is in micro-units.
"""

from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.solver import Certificate

RULES = ("min-cost", "max-profit", "random", "marginal")
MIN_COST, MAX_PROFIT, RANDOM, MARGINAL = range(len(RULES))
NO_BUDGET = 2**62


class Offers(NamedTuple):
    """A row per PNO and place, of int64 and float64."""

    place: Ints
    available: Ints
    price: Ints
    quality: Floats
    revenue: Ints
    """What any buyer earns from a unit, on top of what its own selling price brings."""


class Demands(NamedTuple):
    """A row per SNO and place, of int64. Units times any price or revenue must fit in 62 bits."""

    place: Ints
    required: Ints
    rule: Ints
    """An index into `RULES`."""
    budget: Ints
    """Ignored by `min-cost`."""
    selling_price: Ints
    """A unit of quality θ earns this times 1 - exp(-θ)."""


class Traffic(NamedTuple):
    """What `marginal` values channels by: a row per demand, or no rows if none is `marginal`."""

    load: Floats
    owned: Ints
    value_per_erlang: Floats


NO_TRAFFIC = Traffic(np.zeros(0), np.zeros(0, np.int64), np.zeros(0))


class Sales(NamedTuple):
    """The first three have a row per lease, and the others a row per demand."""

    demand: Ints
    offer: Ints
    units: Ints
    profit: Ints
    """Expected revenue less money paid."""
    unproved: Ints
    """How much more profit a search that met its work limit could not rule out."""

    def certificate(self) -> Certificate:
        profit = float(self.profit.sum(dtype=np.float64))
        return Certificate(profit, profit + float(self.unproved.sum(dtype=np.float64)))
