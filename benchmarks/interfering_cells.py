import numpy as np

from bandmarket.broker.mechanisms.islands import AuctionMap, Bids, Cell
from bandmarket.common.money import to_micro
from bandmarket.common.streams import generator

BANDS = 20
CDMA_NETWORKS = 4
DVB_NETWORKS = 3


def contested_map(cells, islands, seed, bands=BANDS):
    """Transmitters on a jittered grid of pitch 1, over islands of very unequal traffic.

    A cell serves the islands within 0.7 and guards those within 1.1. A third of the cells belong to
    their network's SFN. Audiences follow the traffic, so that neither side wins outright.
    """
    draws = generator("contested map", seed)
    side = int(np.ceil(cells**0.5))
    masts = np.column_stack(np.divmod(np.arange(cells), side)) + draws.uniform(
        -0.3, 0.3, (cells, 2)
    )
    spots = masts[np.arange(islands) % cells] + draws.uniform(-0.49, 0.49, (islands, 2))
    traffic = draws.lognormal(0, 0.6, islands)
    decay = 0.7 ** np.arange(bands)
    cdma = np.tile(traffic, CDMA_NETWORKS)[:, None] * decay
    cdma *= draws.lognormal(0, 0.3, cdma.shape) * (
        np.arange(bands) < draws.integers(3, 10, (len(cdma), 1))
    )

    transmitters, dvb = [], []
    for mast in masts:
        distance = np.hypot(*(spots - mast).T)
        served = np.flatnonzero(distance < 0.7)
        guard = np.flatnonzero((distance >= 0.7) & (distance < 1.1))
        network = CDMA_NETWORKS + int(draws.integers(DVB_NETWORKS))
        sfn = "national" if draws.random() < 1 / 3 else None
        transmitters.append(Cell(network, tuple(served.tolist()), tuple(guard.tolist()), sfn))
        audience = 3 * traffic[served].sum() * draws.lognormal(0, 0.3)
        dvb.append(audience * 0.8 ** np.arange(bands) * draws.lognormal(0, 0.1, bands))

    auction_map = AuctionMap(
        bands,
        CDMA_NETWORKS + DVB_NETWORKS,
        islands,
        np.repeat(np.arange(CDMA_NETWORKS), islands),
        np.tile(np.arange(islands), CDMA_NETWORKS),
        transmitters,
    )
    amounts = -np.sort(-to_micro(np.vstack([cdma, dvb])))
    return auction_map, Bids((amounts > 0).sum(axis=1, dtype=np.int32), amounts[amounts > 0])
