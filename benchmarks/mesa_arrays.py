"""The generated market of `bandmarket scale`, as a Mesa user who knows numpy would write it.

A network is an agent, its terminals are arrays, and all cells are cleared at once. It is favoured:
it relies on cells of equal size, and it encodes, validates, names and writes nothing.
"""

import mesa
import numpy as np

from bandmarket import load_scenario
from bandmarket.radio.admission import operating_snr
from benchmarks.mesa_market import as_problem


def falling(rows):
    return -np.sort(-rows, axis=-1)


def first_columns(rows, count):
    return np.pad(rows, ((0, 0), (0, max(count - rows.shape[1], 0))))[:, :count]


def willingness_to_pay(rng, spec, count):
    spread = spec.willingness_spread
    return spec.willingness_to_pay * rng.lognormal(-(spread**2) / 2, spread, count)


class CdmaNetwork(mesa.Agent):
    def __init__(self, model, spec):
        super().__init__(model)
        self.spec = spec
        self.capacity = model.auction.band_khz / operating_snr(spec.packet_bits)
        self.rates = np.array([rate.kbps for rate in spec.rate_classes])
        self.shares = np.cumsum([rate.share for rate in spec.rate_classes])

    def bid(self):
        rng, spec, islands = self.model.rng, self.spec, self.model.islands
        counts = rng.poisson(spec.terminals, islands)
        total, present = counts.sum(), np.arange(counts.max()) < counts[:, None]
        rate = self.rates[self.shares.searchsorted(rng.random(total) * self.shares[-1])]
        shadowing = rng.standard_normal(total) * (spec.shadowing_db * np.log(10) / 10)
        loss = np.exp(spec.path_loss_exponent / 2 * np.log(rng.random(total)) + shadowing)
        use, worth = np.full(present.shape, 2.0), np.zeros(present.shape)
        use[present] = rate * loss / self.capacity
        worth[present] = rate * willingness_to_pay(rng, spec, total)
        order = np.argsort(-worth / use, axis=1)
        use, worth = (np.take_along_axis(each, order, axis=1).T.copy() for each in (use, worth))
        worth[use > 1], use[use > 1] = 0, 0
        band, room = np.zeros(use.shape, np.int64), np.ones(islands)
        for rank, needed in enumerate(use):
            band[rank] = is_full = needed > room
            room = np.where(is_full, 1, room) - needed
        band = band.cumsum(axis=0)
        width = band.max() + 1
        values = np.bincount(
            (np.arange(islands) * width + band).ravel(), worth.ravel(), islands * width
        )
        self.bids = falling(values.reshape(islands, width))[:, : self.model.auction.bands]


class DvbNetwork(mesa.Agent):
    def __init__(self, model, spec):
        super().__init__(model)
        self.spec = spec
        popularity = np.arange(1.0, spec.programmes + 1) ** -spec.popularity_exponent
        self.means = spec.viewers * model.cell_size * popularity / popularity.sum()

    def bid(self):
        rng, spec, cells = self.model.rng, self.spec, len(self.model.auction.cells)
        audience = rng.poisson(self.means, (cells, spec.programmes)).ravel()
        each = spec.programme_kbps * willingness_to_pay(rng, spec, audience.sum())
        worth = np.bincount(np.arange(audience.size).repeat(audience), each, audience.size)
        firsts = np.arange(0, spec.programmes, spec.programmes_per_band)
        by_band = np.add.reduceat(falling(worth.reshape(cells, -1)), firsts, axis=1)
        self.bids = by_band[:, : self.model.auction.bands]


class Market(mesa.Model):
    def __init__(self, scenario, seed=0):
        super().__init__(rng=seed)
        self.auction = load_scenario(scenario).auction
        self.cell_size = len(self.auction.cells[0].islands)
        self.islands = self.cell_size * len(self.auction.cells)
        self.cdma = [CdmaNetwork(self, s) for s in self.auction.cdma for _ in range(s.count)]
        self.dvb = DvbNetwork(self, self.auction.dvb[0])
        reporters = {"welfare": "welfare", "won": "won", "charges": "charges"}
        self.datacollector = mesa.DataCollector(model_reporters=reporters)

    def step(self):
        self.agents.do("bid")
        self.clear()
        self.datacollector.collect(self)

    def clear(self):
        bands, dvb, size = self.auction.bands, self.dvb.bids, self.cell_size
        depth = bands + dvb.shape[1] + 1
        columns = falling(np.hstack([network.bids for network in self.cdma]))
        columns = first_columns(columns, max(columns.shape[1], depth))
        rows = columns.reshape(len(dvb), size, -1).sum(axis=1)
        ranks = np.arange(dvb.shape[1])
        airs = dvb > rows[:, bands - 1 - ranks]
        left = bands - airs.sum(axis=1)
        dvb_charges = (np.take_along_axis(rows, left[:, None] + ranks, axis=1) * airs).sum(axis=1)

        # A losing DVB bid is divided like the lowest row at or above it.
        above = np.maximum((rows[:, None] >= dvb[:, :, None]).sum(axis=2) - 1, 0)
        scale = dvb * ~airs / np.maximum(np.take_along_axis(rows, above, axis=1), 1e-12)
        shares = np.take_along_axis(columns, above.repeat(size, 0), axis=1) * scale.repeat(size, 0)
        first_lost = np.take_along_axis(columns, left.repeat(size)[:, None], axis=1)
        wins = [network.bids > first_lost for network in self.cdma]
        losing = [network.bids * ~won for network, won in zip(self.cdma, wins, strict=True)]
        self.won, self.charges = [airs.sum(axis=1)], [dvb_charges]
        self.welfare = (dvb * airs).sum()
        for number, (network, won) in enumerate(zip(self.cdma, wins, strict=True)):
            others = falling(np.hstack([shares, *losing[:number], *losing[number + 1 :]]))
            self.won.append(won.sum(axis=1))
            self.charges.append((first_columns(others, won.shape[1]) * won).sum(axis=1))
            self.welfare += (network.bids * won).sum()

    @property
    def revenue(self):
        return sum(charges.sum() for charges in self.charges)

    def problem(self):
        cells = self.auction.cells
        places = [island for cell in cells for island in cell.islands]
        named = [(network, places) for network in self.cdma] + [(self.dvb, [c.name for c in cells])]
        by_place = {place: {} for _, own in named for place in own}
        for network, own in named:
            for place, bids in zip(own, network.bids.tolist(), strict=True):
                by_place[place][network.unique_id] = bids
        return as_problem(self.auction, by_place)
