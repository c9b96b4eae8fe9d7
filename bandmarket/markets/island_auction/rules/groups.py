"""Groups laid end to end in one array."""

import numpy as np

from bandmarket.common.arrays import Ints


def starts(group_of: Ints, groups: int) -> Ints:
    """Where each of the first `groups` groups begins once sorted, and where the last one ends."""
    start = np.zeros(groups + 1, np.int64)
    np.bincount(group_of, minlength=groups)[:groups].cumsum(out=start[1:])
    return start


def grouped(group_of: Ints, members: Ints, groups: int) -> tuple[Ints, Ints]:
    """The start of each group, and the members by group, rising within it."""
    return starts(group_of, groups), members[np.lexsort((members, group_of))]


def as_lists(start: Ints, members: Ints) -> list[list[int]]:
    flat, edges = members.tolist(), start.tolist()
    return [flat[edges[group] : edges[group + 1]] for group in range(len(edges) - 1)]


def linked_parts(size: int, ones: Ints, others: Ints) -> tuple[int, Ints]:
    """How many connected parts these links leave among `size` things, and the part of each."""
    # Not networkx, whose import would be a tenth of the time that `solve` may take.
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(ones)), (ones, others)), shape=(size, size))
    return connected_components(links, directed=False)
