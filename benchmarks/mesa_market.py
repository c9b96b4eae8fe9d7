"""The generated market of `bandmarket scale`, written as a Mesa user would: an agent a terminal.

It is favoured in three ways. Terminals stay and draw anew, where ours come and go; nothing is
encoded or validated; and results are kept in memory rather than written.
"""

from collections import defaultdict

import mesa

from bandmarket import load_scenario
from bandmarket.radio.admission import operating_snr


def willingness_to_pay(dice, spec):
    spread = spec.willingness_spread
    return spec.willingness_to_pay * dice.lognormvariate(-(spread**2) / 2, spread)


class Terminal(mesa.Agent):
    def __init__(self, model, network):
        super().__init__(model)
        self.network = network

    def step(self):
        dice, network = self.random, self.network
        rate = dice.choices(network.rates, cum_weights=network.shares)[0]
        loss = dice.random() ** (network.spec.path_loss_exponent / 2)
        loss *= 10 ** (dice.gauss(0, network.spec.shadowing_db) / 10)
        self.use = rate * loss / network.capacity
        self.worth = rate * willingness_to_pay(dice, network.spec)


class Viewer(mesa.Agent):
    def __init__(self, model, network):
        super().__init__(model)
        self.network = network

    def step(self):
        spec = self.network.spec
        programmes = range(spec.programmes)
        self.programme = self.random.choices(programmes, cum_weights=self.network.popularity)[0]
        self.worth = spec.programme_kbps * willingness_to_pay(self.random, spec)


def running_sums(numbers):
    return [sum(numbers[: count + 1]) for count in range(len(numbers))]


class CdmaNetwork(mesa.Agent):
    def __init__(self, model, spec, islands):
        super().__init__(model)
        self.spec = spec
        self.capacity = model.auction.band_khz / operating_snr(spec.packet_bits)
        self.rates = [rate.kbps for rate in spec.rate_classes]
        self.shares = running_sums([rate.share for rate in spec.rate_classes])
        self.terminals = {
            island: [Terminal(model, self) for _ in range(model.rng.poisson(spec.terminals))]
            for island in islands
        }

    def bid(self):
        for island, terminals in self.terminals.items():
            values, room = [0.0], 1.0
            for terminal in sorted(terminals, key=lambda t: t.worth / t.use, reverse=True):
                if terminal.use > 1:
                    continue
                if terminal.use > room:
                    values.append(0.0)
                    room = 1.0
                values[-1] += terminal.worth
                room -= terminal.use
            self.model.bids[island] += [(value, self.unique_id) for value in values]


class DvbNetwork(mesa.Agent):
    def __init__(self, model, spec):
        super().__init__(model)
        self.spec = spec
        ranks = range(1, spec.programmes + 1)
        self.popularity = running_sums([rank**-spec.popularity_exponent for rank in ranks])
        self.viewers = {
            cell.name: [
                Viewer(model, self)
                for _ in range(model.rng.poisson(spec.viewers * len(cell.islands)))
            ]
            for cell in model.auction.cells
        }

    def bid(self):
        for cell, viewers in self.viewers.items():
            worth = defaultdict(float)
            for viewer in viewers:
                worth[viewer.programme] += viewer.worth
            best, per_band = sorted(worth.values(), reverse=True), self.spec.programmes_per_band
            groups = range(0, len(best), per_band)
            self.model.bids[cell] += [(sum(best[g : g + per_band]), self.unique_id) for g in groups]


class Market(mesa.Model):
    def __init__(self, scenario, seed=0):
        super().__init__(rng=seed)
        self.auction = load_scenario(scenario).auction
        islands = [island for cell in self.auction.cells for island in cell.islands]
        for spec in self.auction.cdma:
            CdmaNetwork.create_agents(self, spec.count, spec, tuple([islands] * spec.count))
        DvbNetwork(self, self.auction.dvb[0])
        reporters = {"welfare": "welfare", "awards": "awards"}
        self.datacollector = mesa.DataCollector(model_reporters=reporters)

    def step(self):
        self.bids, self.awards, self.welfare = defaultdict(list), [], 0.0
        for kind in (Terminal, Viewer):
            self.agents_by_type[kind].do("step")
        for kind in (CdmaNetwork, DvbNetwork):
            self.agents_by_type[kind].do("bid")
        for cell in self.auction.cells:
            self.clear(cell)
        self.datacollector.collect(self)

    def clear(self, cell):
        bands, dvb = self.auction.bands, self.bids[cell.name]
        columns = [sorted(self.bids[island], reverse=True) for island in cell.islands]
        depth = max(map(len, columns))
        sums = [sum(c[rank][0] for c in columns if rank < len(c)) for rank in range(depth)]
        sums += [0.0] * bands
        aired = sum(value > sums[bands - 1 - n] for n, (value, _) in enumerate(dvb[:bands]))
        left = bands - aired
        self.award(cell.name, dvb[:aired], [(total, None) for total in sums[left:]])
        above = [max(r for r, total in enumerate(sums) if total >= v) for v, _ in dvb[aired:]]
        for island, column in zip(cell.islands, columns, strict=True):
            shares = [
                (value * column[rank][0] / sums[rank], network)
                for (value, network), rank in zip(dvb[aired:], above, strict=True)
                if rank < len(column)
            ]
            self.award(island, column[:left], sorted(column[left:] + shares, reverse=True))

    def award(self, place, winning, losing):
        won = defaultdict(int)
        for value, network in winning:
            won[network] += 1
            self.welfare += value
        for network, count in won.items():
            charge = sum([value for value, other in losing if other != network][:count])
            self.awards.append((network, place, count, charge))

    def problem(self):
        """The last round's bids, for `bandmarket.solve`."""
        by_place = defaultdict(lambda: defaultdict(list))
        for place, bids in self.bids.items():
            for value, network in sorted(bids, reverse=True):
                by_place[place][network].append(value)
        return as_problem(self.auction, by_place)

    @property
    def revenue(self):
        return sum(charge for *_, charge in self.awards)


def as_problem(auction, by_place):
    def vectors(place):
        return [
            {"network": n, "bids": bids[: auction.bands]} for n, bids in by_place[place].items()
        ]

    return {
        "kind": "island_auction",
        "bands": auction.bands,
        "island_bids": [
            {"island": i, **v} for c in auction.cells for i in c.islands for v in vectors(i)
        ],
        "broadcast_cells": [
            {"cell": c.name, "islands": c.islands, **v}
            for c in auction.cells
            for v in vectors(c.name)
        ],
    }
