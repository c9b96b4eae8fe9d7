"""What never changes in a hard component: which cells are rivals, and what each one reaches."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Ints


class SharedCap(NamedTuple):
    """Cells of one network that serve one island, and how many bands they may use between them."""

    cells: tuple[int, ...]
    most: int

    def renumbered(self, numbers: Mapping[int, int] | Sequence[int]) -> "SharedCap":
        return SharedCap(tuple(numbers[cell] for cell in self.cells), self.most)


@dataclass(frozen=True)
class Geometry:
    """A region is the islands that the same cells reach; CDMA loses a band on all or none of them.

    Cells are numbered within the component.
    """

    cells: Ints
    """Their numbers on the map."""
    islands: Ints
    """Rising."""
    region_of_island: Ints
    covers: list[tuple[int, ...]]
    """The cells that reach each region."""
    reach: Ints
    """Two rows: cells, and the regions that they reach."""
    rivals: Ints
    """Two rows: the cells that cannot share a band, each pair both ways round."""
    shared_caps: Sequence[SharedCap] = ()

    def places(self, islands: Ints) -> Ints:
        return np.searchsorted(self.islands, islands)


def survey(
    cells: list[int],
    served: Sequence[Sequence[int]],
    footprints: Sequence[Sequence[int]],
    parties: list[int],
) -> Geometry:
    reaching = defaultdict(list)
    for cell, footprint in enumerate(footprints):
        for island in footprint:
            reaching[island].append(cell)
    islands = sorted(reaching)
    regions: dict[tuple[int, ...], int] = {}
    region_of = {i: regions.setdefault(tuple(reaching[i]), len(regions)) for i in islands}
    covers = list(regions)
    return Geometry(
        np.array(cells),
        np.array(islands),
        np.array(list(region_of.values())),
        covers,
        np.array([(cell, region) for region, cover in enumerate(covers) for cell in cover]).T,
        _rivals([{region_of[island] for island in own} for own in served], covers, parties),
    )


def _rivals(served: list[set[int]], covers: list[tuple[int, ...]], parties: list[int]) -> Ints:
    count = len(parties)
    party_of = np.array(parties)
    arrays = [np.array(cover) for cover in covers]
    keys = []
    for cell, regions in enumerate(served):
        heard = np.unique(np.concatenate([arrays[region] for region in sorted(regions)]))
        heard = heard[party_of[heard] != parties[cell]]
        keys += [cell * count + heard, heard * count + cell]
    pairs = np.sort(np.concatenate(keys))
    return np.array(np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], count))
