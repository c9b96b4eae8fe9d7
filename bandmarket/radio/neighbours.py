"""Which of many points are near each other."""

import numpy as np
from numpy.typing import NDArray

_FEW_POINTS = 500


def pairs_within(points: NDArray[np.float64], distance: float, most: int) -> NDArray[np.int64]:
    """The pairs that are less than `distance` apart. More than `most` are refused unlisted."""
    if len(points) <= _FEW_POINTS:  # not worth loading scipy for
        pairs = np.column_stack(np.triu_indices(len(points), 1))
    else:
        from scipy.spatial import KDTree

        tree = KDTree(points)
        if tree.count_neighbors(tree, distance) - len(points) > 2 * most:
            raise ValueError(f"more than the limit of {most:,} pairs are within {distance:g}")
        pairs = np.unique(tree.query_pairs(distance, output_type="ndarray"), axis=0)
    apart = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    return pairs[apart < distance].astype(np.int64)
