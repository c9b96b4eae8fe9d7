"""What a search for the optimum yields. Money is in micro-units."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bandmarket.agents.award.values import Values
from bandmarket.common.arrays import Ints
from bandmarket.common.solver import Certificate


class Optimum(NamedTuple):
    won: Ints
    """By bidder and category."""
    certificate: Certificate
    vcg_payments: Ints | None
    """By bidder. It may be None if they were not asked for."""
    vcg_exact: bool = True
    """Whether every search behind those payments was proved."""

    def efficiency(self, welfare: int) -> float:
        """Against the bound, so it is never overstated. With nothing to gain, it is 1."""
        return welfare / self.certificate.bound if self.certificate.bound else 1.0


def worth(values: Sequence[Values], won: Ints) -> Ints:
    """By bidder: the value of its row of `won`."""
    return np.array([own.of(package) for own, package in zip(values, won, strict=True)], np.int64)


def proved(values: Sequence[Values], won: Ints, without: Ints | None) -> Optimum:
    """`without` is, by bidder, the most that the others could make of the lots."""
    own = worth(values, won)
    total = int(own.sum())
    payments = None if without is None else without - (total - own)
    return Optimum(won, Certificate(total, total), payments)
