"""A balanced binary tree over sites, in flat arrays that a kernel can walk."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_BLOCK = 32
"""A leaf holds one or two blocks of so many sites, as that suits vector instructions."""


class SiteTree(NamedTuple):
    """Node 0 is the root, and node n has the children 2n + 1 and 2n + 2, if there are so many."""

    order: NDArray[np.int64]
    """The sites, such that each node's are those from its `start` up to its `end`."""
    start: NDArray[np.int64]
    end: NDArray[np.int64]
    centre_km: NDArray[np.float64]
    radius_km: NDArray[np.float64]
    """No site of the node is farther from its centre."""
    scatter_km2: NDArray[np.float64]
    """The sum of the squared distances of the node's sites from its centre, which is their mean."""


def site_tree(sites_km: NDArray[np.float64]) -> SiteTree:
    """Halves the sites again and again, each time across their longest extent."""
    count = len(sites_km)
    blocks = -(-count // _BLOCK)
    order, levels, nodes = np.arange(count), [], 1
    while True:
        edges = np.minimum(np.arange(nodes + 1) * blocks // nodes * _BLOCK, count)
        start, sizes, km = edges[:-1], np.diff(edges), sites_km[order]
        node = np.repeat(np.arange(nodes), sizes)
        centre = np.add.reduceat(km, start) / sizes[:, None]
        squared = ((km - centre[node]) ** 2).sum(axis=1)
        radius = np.sqrt(np.maximum.reduceat(squared, start))
        levels.append((start, edges[1:], centre, radius, np.add.reduceat(squared, start)))
        if 2 * nodes > blocks:
            return SiteTree(order, *map(np.concatenate, zip(*levels, strict=True)))
        longest = (np.maximum.reduceat(km, start) - np.minimum.reduceat(km, start)).argmax(axis=1)
        order = order[np.lexsort((km[np.arange(count), longest[node]], node))]
        nodes *= 2
