"""Weights from pairwise comparisons, by Saaty's analytic hierarchy process."""

from dataclasses import dataclass

import numpy as np

from bandmarket.common.arrays import Floats

ACCEPTABLE_RATIO = 0.1

# Saaty's mean consistency index of random matrices, for 1 to 15 items.
_RANDOM_INDEX = (0, 0, 0.58, 0.9, 1.12, 1.24, 1.32, 1.41, 1.45, 1.49, 1.51, 1.48, 1.56, 1.57, 1.59)


@dataclass(frozen=True)
class Outlier:
    """The judgment that the weights contradict most: `row` against `column`."""

    row: int
    column: int
    judged: float
    implied: float
    """The ratio of the two weights."""


@dataclass(frozen=True)
class Priorities:
    weights: Floats
    lambda_max: float
    random_index: float
    most_at_odds: Outlier | None
    """None if the judgments agree exactly."""

    @property
    def consistency_index(self) -> float:
        items = len(self.weights)
        return (self.lambda_max - items) / (items - 1) if self.most_at_odds else 0.0

    @property
    def consistency_ratio(self) -> float:
        return self.consistency_index / self.random_index if self.most_at_odds else 0.0


def saaty_random_index(items: int) -> float:
    """Past Saaty's table, a curve of the form that random matrices follow continues it."""
    if items <= len(_RANDOM_INDEX):
        return float(_RANDOM_INDEX[items - 1])
    return round((1.7699 * items - 4.3513) / (items - 1), 2)


def combine(matrices: Floats) -> Floats:
    """Several judges as one. The geometric mean is the mean that stays reciprocal."""
    return np.exp(np.log(matrices).mean(axis=0))


def priorities(matrix: Floats, random_index: float | None = None) -> Priorities:
    """The principal eigenvector of a positive reciprocal matrix, scaled to sum to 1."""
    values, vectors = np.linalg.eig(matrix)
    principal = int(np.argmax(values.real))
    weights = np.abs(vectors[:, principal].real)
    weights /= weights.sum()

    implied = weights[:, None] / weights
    # Rounded, so that equal errors go to the first cell on every machine.
    errors = np.triu(np.abs(np.log(matrix / implied)).round(9), 1)
    row, column = divmod(int(np.argmax(errors)), len(matrix))
    outlier = Outlier(row, column, float(matrix[row, column]), float(implied[row, column]))
    return Priorities(
        weights,
        max(float(values[principal].real), float(len(matrix))),
        random_index or saaty_random_index(len(matrix)),
        outlier if errors.any() else None,
    )
