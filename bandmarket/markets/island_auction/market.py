"""The island auction as a market."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from bandmarket.agents.island_auction.networks import Bidder, CdmaBidder, DvbBidder, Territory
from bandmarket.agents.island_auction.settings import CdmaNetwork, DvbNetwork, Network
from bandmarket.agents.strategies import bidding
from bandmarket.agents.strategies.observation import Role
from bandmarket.common.arrays import Bools, Floats, Ints, sum_by
from bandmarket.common.errors import InputError
from bandmarket.common.money import LARGEST_TOTAL, MICRO
from bandmarket.common.streams import stream_key
from bandmarket.common.subsets import Subset
from bandmarket.common.validation import require_known
from bandmarket.markets.base import Market, Seat, Totals
from bandmarket.markets.island_auction import rules
from bandmarket.markets.island_auction.cells import is_watched, lay_cells
from bandmarket.markets.island_auction.clearing import AuctionHouse, Lots
from bandmarket.markets.island_auction.part import AuctionPart, Coverage, auction_totals
from bandmarket.markets.island_auction.sale import Terms
from bandmarket.markets.island_auction.settings import Auction
from bandmarket.markets.island_auction.size import auction_size
from bandmarket.markets.size import Size
from bandmarket.protocols.island_auction import AUCTION, AWARDS, BIDS, SERVICE
from bandmarket.protocols.rows import Rows, Tables, offsets
from bandmarket.scenario.choices import RuleChoice
from bandmarket.scenario.world import World

_MOST_BID_SLOTS = 500_000_000
_MOST_TERMINALS_IN_A_PLACE = 20_000_000


class AuctionMarket(Market):
    settings = Auction
    vocabulary = AUCTION
    view = f"{__package__}.report:View"
    nouns: ClassVar[dict[str, str]] = {"cdma": "CDMA network", "dvb": "DVB network"}
    roles: ClassVar[dict[str, Role]] = {"cdma": bidding.ROLE, "dvb": bidding.ROLE}

    @classmethod
    def size(cls, section: Auction, world: World) -> Size:
        return auction_size(section, world.islands)

    def __init__(self, section: Auction, world: World) -> None:
        self.auction, self._world = section, world
        generated = section.dvb and not section.cells
        self.cells = lay_cells(world.islands, section.cell_layout) if generated else section.cells
        self._cell_names = [cell.name for cell in self.cells]
        if clash := set(self._cell_names) & set(world.islands.names):
            raise InputError(f"auction.cells: {min(clash)!r} is also the name of an island")
        self._places = world.islands.names + self._cell_names
        self.labels = {"place": self._places}
        find = world.islands.find
        self._served = [find(c.islands, f"auction.cells.{c.name}.islands") for c in self.cells]
        self._guard = [find(c.guard, f"auction.cells.{c.name}.guard") for c in self.cells]
        own = np.arange(len(world.islands))
        under = {
            "island_count": np.array([1] * len(own) + [len(cell) for cell in self._served]),
            "island": np.concatenate([own, *self._served]),
        }
        self._worth = 0.0
        self._overlapping: list[str] = []
        """The DVB networks that serve some island from several cells."""
        self._territories: dict[str, list[Territory]] = {}
        self.seats = [seat for network in section.members() for seat in self._seat(network)]
        self.lots = self._lay_lots()
        everywhere = Subset(np.arange(len(self._places)))
        self._coverage = Coverage(everywhere, under, len(own), bool(self._overlapping))
        self.island_of_label = {"place": under["island"][offsets(under["island_count"])[:-1]]}
        self.plug_in = section.method.name if isinstance(section.method, RuleChoice) else None

    @cached_property
    def terms(self) -> Terms:
        return self._terms_of(self.lots)

    def _terms_of(self, lots: Lots) -> Terms:
        names = self._world.islands.names
        return Terms(
            lots.auction_map,
            self.auction.agent_names,
            [names[island] for island in lots.auction_map.island_numbers.tolist()],
            [self._places[place] for place in lots.place.tolist()],
            round(self.auction.reserve_price * MICRO),
            self.auction.work_limit or rules.DEFAULT_WORK_LIMIT,
        )

    def _seat(self, network: Network) -> Iterator[Seat]:
        if isinstance(network, CdmaNetwork):
            kind, people, regions = "cdma", network.terminals, self._split_islands(network)
        else:
            assert isinstance(network, DvbNetwork)
            kind, people, regions = "dvb", network.viewers, self._split_cells(network)
        self._world.levels(network.profile, f"auction.{kind}.{network.name}.profile")
        self._require_countable(network, people, regions)
        self._territories[network.name] = regions
        work = [40 + 0.05 * people * land.weights.sum() + len(land.places) / 4 for land in regions]
        for name in network.names:
            for region, microseconds in enumerate(work):
                yield Seat(name, kind, network, region, microseconds)

    def _require_countable(self, network: Network, people: float, lands: list[Territory]) -> None:
        crowds = np.concatenate([people * land.by_place(land.weights) for land in lands])
        if crowds.max() > _MOST_TERMINALS_IN_A_PLACE:
            raise InputError(
                f"auction: {network.name} has {crowds.max():,.0f} terminals in one place, and the "
                f"limit is {_MOST_TERMINALS_IN_A_PLACE:,}; lower their number or the weights"
            )
        each = network.willingness_to_pay * network.mean_kbps
        self._worth += self._world.clock.rounds * network.count * crowds.sum() * each
        if self._worth > LARGEST_TOTAL:
            raise InputError(
                f"auction: the run's terminals could be worth {self._worth:.3g}, which is more "
                "than can be counted exactly; give willingness_to_pay in a larger unit"
            )

    def _regions(self, places: Ints) -> list[Ints]:
        parts = -(-len(places) // self.auction.region_places)
        return np.array_split(np.arange(len(places)), parts)

    def _territory(
        self, places: Ints, among: int, served: Ints, weights: Floats, starts: Ints | None = None
    ) -> Territory:
        names = tuple(self._places[place] for place in places.tolist())
        return Territory(places, names, served, weights, len(places) / among, starts)

    def _split_islands(self, network: CdmaNetwork) -> list[Territory]:
        field = f"auction.cdma.{network.name}.islands"
        own, weights = self._world.islands.covered(network.islands, field)
        return [
            self._territory(own[part], len(own), own[part], weights[part])
            for part in self._regions(own)
        ]

    def _split_cells(self, network: DvbNetwork) -> list[Territory]:
        try:
            require_known(network.cells or (), self._cell_names, "cell")
        except InputError as error:
            raise InputError(f"auction.dvb.{network.name}.cells: {error}") from None
        wanted = set(network.cells or self._cell_names)
        own = np.flatnonzero([name in wanted for name in self._cell_names])
        territories = []
        watched = is_watched([self._served[cell] for cell in own], self._world.islands.positions_km)
        if not all(cell.all() for cell in watched):
            self._overlapping.append(network.name)
        for part in self._regions(own):
            served = [self._served[cell] for cell in own[part]]
            places = (len(self._world.islands) + own[part]).astype(np.int32)
            under = np.concatenate(served)
            starts = offsets(np.array([len(cell) for cell in served]))[:-1]
            weights = self._world.islands.weights[under] * np.concatenate(
                [watched[n] for n in part]
            )
            territories.append(self._territory(places, len(own), under, weights, starts))
        return territories

    def _lay_lots(self) -> Lots:
        world, first_cell = self._world, len(self._world.islands)
        own = [self._territories[seat.member.name][seat.region].places for seat in self.seats]
        sizes = [len(places) for places in own]
        if sum(sizes) * self.auction.bands > _MOST_BID_SLOTS:
            raise InputError(
                f"auction: {sum(sizes):,} bid vectors of {self.auction.bands} bands are over the "
                f"limit of {_MOST_BID_SLOTS:,} bids a round; use fewer networks, islands or bands"
            )
        place = np.concatenate(own)
        agent = np.repeat([world.agent_numbers[seat.agent] for seat in self.seats], sizes)
        region = np.repeat([seat.region for seat in self.seats], sizes)
        is_cell = place >= first_cell
        shapes = [
            (tuple(served.tolist()), tuple(guard.tolist()), cell.sfn)
            for served, guard, cell in zip(self._served, self._guard, self.cells, strict=True)
        ]
        owners = zip(agent[is_cell].tolist(), (place[is_cell] - first_cell).tolist(), strict=True)
        cells = [rules.Cell(network, *shapes[cell]) for network, cell in owners]
        networks = len(self.auction.agent_names)  # this market's agents are the world's first
        auction_map = rules.AuctionMap(
            self.auction.bands, networks, first_cell, agent[~is_cell], place[~is_cell], cells
        )
        return Lots(
            auction_map, agent.astype(np.int32), region.astype(np.int32), place, len(self._places)
        )

    def agent(self, seat: Seat) -> Bidder:
        return self.agent_maker(seat)()

    def agent_maker(self, seat: Seat) -> Callable[[], Bidder]:
        name, section = seat.member.name, self.auction
        network: Any = self._without_places[name]
        key = stream_key(self._world.seed, "auction", seat.agent, "load")
        own = key, self._territories[name][seat.region], self._world.levels(network.profile)
        if seat.kind == "cdma":
            return partial(CdmaBidder, network, section.bands, section.band_khz, *own)
        return partial(DvbBidder, network, section.bands, *own)

    @cached_property
    def _without_places(self) -> dict[str, Network]:
        return {
            network.name: network.model_copy(
                update={"islands" if isinstance(network, CdmaNetwork) else "cells": None}
            )
            for network in self.auction.members()
        }

    def house(self) -> AuctionHouse:
        method = self.auction.method
        rule = method if isinstance(method, str) else self._world.own_rule(method)
        return AuctionHouse(self.terms, self.lots, rule, self._world.seed)

    def zones(self) -> Ints | str:
        if self.plug_in:
            return "your own rule is given the whole map"
        if self.auction.method == "core":
            return "`core` payments depend on coalitions over the whole map"
        return self.lots.auction_map.component_of_island

    def part(self, inside: Bools) -> AuctionPart:
        lots, world = self.lots.part(inside), self._world
        coverage = self._coverage.part(np.flatnonzero(inside[self.island_of_label["place"]]))
        method = str(self.auction.method)
        terms = self._terms_of(lots)
        return AuctionPart(terms, lots, coverage, method, world.seed, len(world.agents))

    def islands_of(self, seat: Seat) -> Ints:
        return self._territories[seat.member.name][seat.region].islands

    def totals(self, tables: Tables) -> Totals:
        return auction_totals(tables, self.lots, self._coverage, len(self._world.agents))

    def figures(self, totals: Totals, rounds: int) -> dict[str, Any]:
        summed = -np.sort(-totals["values_micro"], axis=1)  # rounding may have swapped near ties
        vectors, work_limit = rules.Bids.of_rows(summed), self.terms.work_limit
        static = rules.allocate(self.lots.auction_map, vectors, work_limit=work_limit).certificate
        asked, served = totals["terminals"], totals["served"]
        on_sale = rounds * self.auction.bands * len(self._world.islands)
        return {
            "gain_over_static": totals["value_micro"] / static.objective - 1
            if static.objective
            else None,
            "static_welfare": static.objective / MICRO,
            "static_gap": static.gap,
            "utilisation": totals["band_islands"] / on_sale,
            "terminals": int(asked.sum()),
            "blocking": {
                name: float(1 - served[number] / asked[number]) if asked[number] else 0.0
                for number, name in enumerate(self.auction.agent_names)
            },
        }

    def holdings(self, tables: Tables) -> Rows:
        return self._coverage.holdings(tables[AWARDS.name])

    def faults_of_first_release(self) -> list[str]:
        return [
            f"release 0.1 counted the viewers of {name} once for each of its cells that reach "
            "them, so welfare, bids and utilisation are too high; run the scenario again"
            for name in self._overlapping
        ]

    def violations(self, tables: Tables) -> list[str]:
        bids, awards, lots = tables[BIDS.name], tables[AWARDS.name], self.lots
        winners = lots.find(awards)
        if (winners < 0).any() or (lots.find(bids) < 0).any():
            return ["a network bid or won where it has no cell"]
        if ((awards["bands"] < 0) | (awards["bands"] >= self.auction.bands)).any():
            return ["a band that does not exist was awarded"]
        held = np.zeros((len(lots.place), self.auction.bands), bool)
        held[winners.repeat(awards["bands_count"]), awards["bands"]] = True
        charges = sum_by(winners, awards["charge_micro"], len(lots.place))
        found = self.terms.violations(lots.bids(bids), held, charges)
        if (tables[SERVICE.name]["served"] > tables[SERVICE.name]["terminals"]).any():
            found.append("a network served more terminals than it had")
        found += self._counted_twice(tables[SERVICE.name])
        if held.sum() != len(awards["bands"]):
            found.append("a band was awarded to one network twice")
        return found

    def _counted_twice(self, service: Rows) -> Iterator[str]:
        if len(np.unique(self.lots.find(service))) < len(service["place"]):
            yield "a network recorded one place twice"
        viewers = sum_by(service["agent"], service["terminals"], len(self._world.agents))
        for network in self.auction.dvb if len(service["round"]) else ():
            lands = self._territories[network.name]
            islands = np.unique(np.concatenate([land.islands for land in lands]))
            level = self._world.levels(network.profile).at(int(service["round"][0]), islands)
            mean = network.viewers * (self._world.islands.weights[islands] * level).sum()
            most = mean + 8 * mean**0.5 + 20  # a Poisson count passes this under once in 10¹⁴
            for name in network.names:
                if (found := viewers[self._world.agent_numbers[name]]) > most:
                    yield f"{name} had {found:,} viewers, where its islands have about {mean:,.0f}"
