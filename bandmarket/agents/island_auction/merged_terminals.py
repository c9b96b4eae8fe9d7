"""The kernel for CDMA networks that have merged. It is compiled only if some have."""

import numpy as np
from numba import njit

from bandmarket.agents.island_auction.terminals import draw_terminals, fill_bands
from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.draws import poisson, substream


@njit(cache=True)
def sense_merged_cdma(
    keys: Ints, round_number: int, islands: Ints, means: Floats, models: Floats, classes: Floats,
    terminals: Ints, values: Floats, served: Ints,
) -> None:  # fmt: skip
    """As `sense_cdma`, with a row for each former network, whose terminals now share the bands."""
    states, counts = np.empty(len(keys), np.uint64), np.empty(len(keys), np.int64)
    for place in range(len(islands)):
        total = 0
        for part in range(len(keys)):
            stream = substream(substream(keys[part], round_number), np.int64(islands[place]))
            states[part], counts[part] = poisson(stream, means[part, place])
            total += counts[part]
        room, start = np.empty((3, total)), 0
        for part in range(len(keys)):
            end = start + counts[part]
            use, worth = room[0, start:end], room[1, start:end]
            draw_terminals(states[part], models[part], classes[part], use, worth)
            start = end
        order = np.empty(total, np.int32)
        fill_bands(room[0], room[1], room[2], order, values[place], served[place])
        terminals[place] = total
