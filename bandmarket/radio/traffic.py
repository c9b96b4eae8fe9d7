"""How load moves with time."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Invented shapes, by the hour from midnight, with 1 at the busy hour.
# fmt: off
DAILY_SHAPES: dict[str, tuple[float, ...]] = {
    "flat": (1.0,) * 24,
    "business": (
        0.12, 0.08, 0.06, 0.05, 0.05, 0.08, 0.18, 0.40, 0.70, 0.90, 0.98, 1.00,
        0.92, 0.90, 0.96, 0.95, 0.88, 0.74, 0.55, 0.42, 0.34, 0.28, 0.22, 0.16,
    ),
    "residential": (
        0.35, 0.20, 0.12, 0.08, 0.08, 0.12, 0.28, 0.52, 0.55, 0.45, 0.42, 0.45,
        0.52, 0.50, 0.48, 0.55, 0.68, 0.85, 0.97, 1.00, 0.95, 0.86, 0.70, 0.52,
    ),
    "evening": (
        0.25, 0.12, 0.06, 0.04, 0.03, 0.04, 0.08, 0.14, 0.14, 0.10, 0.10, 0.12,
        0.18, 0.18, 0.14, 0.15, 0.22, 0.36, 0.58, 0.82, 0.98, 1.00, 0.80, 0.48,
    ),
}
# fmt: on


class LoadCurves:
    """Series of levels, each held for `step_minutes`, that start again when they run out."""

    def __init__(self, levels: ArrayLike, step_minutes: float, start_minute: float = 0.0) -> None:
        self._levels = np.atleast_2d(np.asarray(levels, float)).T
        self._before = np.cumsum(self._levels, axis=0) - self._levels
        self._total = self._levels.sum(axis=0)
        self.means = self._total / len(self._levels)
        self._step_minutes, self._start_minute = step_minutes, start_minute

    @classmethod
    def daily(cls, shape: str) -> "LoadCurves":
        """A built-in shape, joined by straight lines so that load does not jump on the hour."""
        hours = (np.arange(24 * 60) + 0.5) / 60
        return cls(np.interp(hours, range(24), DAILY_SHAPES[shape], period=24), step_minutes=1)

    def mean(self, from_minutes: ArrayLike, minutes: float) -> NDArray[np.float64]:
        """Each series' mean from each start, so that resampling keeps the traffic's volume."""
        first = (
            np.subtract(from_minutes, self._start_minute) / self._step_minutes % len(self._levels)
        )
        steps = minutes / self._step_minutes
        return np.maximum(self._area(first + steps) - self._area(first), 0.0) / steps

    def _area(self, steps: NDArray[np.float64]) -> NDArray[np.float64]:
        laps, step = np.divmod(steps.astype(np.int64), len(self._levels))
        part = (steps % 1)[..., None]
        return laps[..., None] * self._total + self._before[step] + part * self._levels[step]
