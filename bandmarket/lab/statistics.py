"""Means over seeds, with their uncertainty."""

import numpy as np
from numpy.typing import ArrayLike


def interval(samples: ArrayLike) -> dict[str, float | None]:
    """The mean of independent samples, and Student's 95% interval for it if there are two."""
    from scipy.special import stdtrit

    values = np.asarray(samples, float)
    mean = float(values.mean())
    if len(values) < 2:
        return {"mean": mean, "low": None, "high": None}
    reach = float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)))
    return {"mean": mean, "low": mean - reach, "high": mean + reach}
