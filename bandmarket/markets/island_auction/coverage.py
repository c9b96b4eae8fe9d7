"""Which islands the bands of each place are used on."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bandmarket.common.arrays import Ints
from bandmarket.common.subsets import Subset
from bandmarket.protocols.rows import Rows, take


@dataclass(frozen=True)
class Coverage:
    """The islands that each place serves."""

    places: Subset
    islands: Rows
    """A row for each place, with the list `island`."""
    first_cell: int
    overlaps: bool
    """Whether some network serves an island from several cells."""

    def part(self, places: Ints) -> Self:
        return type(self)(
            Subset(places), take(self.islands, places), self.first_cell, self.overlaps
        )

    def holdings(self, awards: Rows) -> Rows:
        """A network may have several rows for an island only if its cells overlap."""
        if not self.overlaps:
            return self.by_island(awards, units=awards["bands_count"])
        # Cells of one single-frequency network may hold the same band on an island.
        is_cell = awards["place"] >= self.first_cell
        cdma, dvb = take(awards, ~is_cell), take(awards, is_cell)
        by_band = {key: dvb[key].repeat(dvb["bands_count"]) for key in ("round", "agent", "place")}
        bands = self.by_island(by_band, band=dvb["bands"])
        distinct = np.unique(np.column_stack(list(bands.values())), axis=0)
        once = dict(zip(bands, distinct.T, strict=True)) | {"units": np.ones(len(distinct), int)}
        own = self.by_island(cdma, units=cdma["bands_count"])
        return {key: np.concatenate([own[key], once[key]]) for key in own}

    def by_island(self, rows: Rows, **more: Ints) -> Rows:
        if not np.count_nonzero(rows["place"] >= self.first_cell):
            return {"round": rows["round"], "agent": rows["agent"], **more, "island": rows["place"]}
        under = take(self.islands, self.places.positions(rows["place"]))
        columns = {"round": rows["round"], "agent": rows["agent"], **more}
        by_island = {name: column.repeat(under["island_count"]) for name, column in columns.items()}
        return {**by_island, "island": under["island"]}
