"""The point of least sum, and then least length, in a box cut by sums over subsets.

This is the dual method of Goldfarb and Idnani, which takes constraints one at a time. It runs on
fractions, because the points of least sum form a flat face on which floats lose whole micro-units.
"""

from fractions import Fraction

import numpy as np

from bandmarket.common.arrays import Array


class NearestPoint:
    """`point` is the best x with `0 <= x <= most` and every sum that was required."""

    def __init__(self, most: list[int]) -> None:
        size = len(most)
        self.point: Array = np.zeros(size, object)
        unit = np.eye(size, dtype=np.int64)
        self._normals = np.vstack([unit, -unit])
        self._floors = [0] * size + [-each for each in most]
        # The nearest point to (-far, ..., -far) has the least sum, once `far` is large enough.
        far = 2**64 * (size + 1) ** (size + 2)
        self._active = list(range(size))
        self._multipliers: Array = np.full(size, far, object)
        self._inverse_gram: Array = unit.astype(object)

    def require(self, members: list[int], least: int) -> None:
        """The sum over `members` must reach `least`, as it does at `most`."""
        normal = np.zeros(len(self.point), np.int64)
        normal[members] = 1
        self._normals = np.vstack([self._normals, normal])
        self._floors.append(least)
        while True:
            shortfalls = [self._shortfall(row) for row in range(len(self._floors))]
            if (worst := max(shortfalls)) <= 0:
                return
            self._activate(shortfalls.index(worst))

    def _shortfall(self, row: int) -> Fraction:
        support = np.flatnonzero(self._normals[row])
        return self._floors[row] - self.point[support] @ self._normals[row, support].astype(object)

    def _activate(self, row: int) -> None:
        """Move until `row` holds, letting go of the constraints that stop pressing on the way."""
        normal, pressure = self._normals[row], Fraction(0)
        while True:
            active = self._normals[self._active]
            relief = _product(self._inverse_gram, (active @ normal).astype(object))
            direction = normal.astype(object) - _product(active.T.astype(object), relief)
            progress = Fraction(direction @ normal.astype(object))
            stops = [(Fraction(self._multipliers[j]) / r, j) for j, r in enumerate(relief) if r > 0]
            if progress:
                stops.append((self._shortfall(row) / progress, -1))
            step, leaving = min(stops)
            self.point = self.point + step * direction
            self._multipliers = self._multipliers - step * relief
            pressure += step
            if leaving < 0:
                break
            self._release(leaving)
        size = len(self._active)
        grown = np.zeros((size + 1, size + 1), object)
        grown[:size, :size] = self._inverse_gram
        self._inverse_gram = _add_outer(grown, np.append(relief, -1), 1 / progress)
        self._active.append(row)
        self._multipliers = np.append(self._multipliers, np.array([pressure]))

    def _release(self, place: int) -> None:
        column = self._inverse_gram[:, place].copy()
        shrunk = _add_outer(self._inverse_gram, column, Fraction(-1) / column[place])
        self._inverse_gram = np.delete(np.delete(shrunk, place, 0), place, 1)
        self._multipliers = np.delete(self._multipliers, place)
        del self._active[place]


def _product(matrix: Array, vector: Array) -> Array:
    """Arithmetic on fractions is slow, so zeros are passed over."""
    total = np.zeros(len(matrix), object)
    for column in np.flatnonzero(vector):
        rows = np.flatnonzero(matrix[:, column])
        total[rows] += matrix[rows, column] * vector[column]
    return total


def _add_outer(matrix: Array, vector: Array, weight: Fraction) -> Array:
    support = np.flatnonzero(vector)
    matrix[np.ix_(support, support)] += np.outer(vector[support], vector[support] * weight)
    return matrix
