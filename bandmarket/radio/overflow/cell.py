"""The operators of one cell and the channels that they share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


class TooLargeError(ValueError):
    """A cell that a method cannot handle within its limits. The message names the cure."""


@dataclass(frozen=True)
class SharedCell:
    """One entry per operator.

    A call takes one of its operator's own channels, or else overflows to a shared one. Each PNO
    has a pool of shared channels. Its own calls overflow to that pool only; an SNO's calls try
    every pool, in the order of the PNOs. No call in progress is ever dropped.
    """

    is_pno: NDArray[np.bool_]
    channels: NDArray[np.int64]
    """For the operator's use alone."""
    reach: NDArray[np.int64]
    """The most shared channels that it can hold at once: for a PNO, the size of its pool."""
    load: NDArray[np.float64]
    """Offered, in erlangs."""
    service_rate: NDArray[np.float64]

    @property
    def operators(self) -> int:
        return len(self.load)

    @property
    def shared(self) -> int:
        """The channels in all pools."""
        return int(self.reach[self.is_pno].sum())

    @property
    def pool_owners(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.is_pno & (self.reach > 0))

    @property
    def may_enter(self) -> NDArray[np.bool_]:
        """Whether an operator (column) may put a call in a pool (row)."""
        is_owner = self.pool_owners[:, None] == np.arange(self.operators)
        return is_owner | (~self.is_pno & (self.reach > 0))
