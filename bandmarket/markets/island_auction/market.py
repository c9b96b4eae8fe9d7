"""The island auction as a market."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from bandmarket.agents.island_auction.bidder import Bidder, Licence, Licensee
from bandmarket.agents.island_auction.demand import Territory
from bandmarket.agents.island_auction.forecast import expected_values
from bandmarket.agents.strategies import bidding
from bandmarket.agents.strategies.observation import Role
from bandmarket.common.arrays import Bools, Floats, Ints
from bandmarket.common.errors import InputError
from bandmarket.common.money import LARGEST_TOTAL, MICRO
from bandmarket.common.subsets import Subset
from bandmarket.markets.base import Market, Seat, Totals
from bandmarket.markets.handover import Forecast, Holding, Spectrum
from bandmarket.markets.island_auction import audit, awarded, figures, rules
from bandmarket.markets.island_auction.clearing import AuctionHouse, Lots
from bandmarket.markets.island_auction.coverage import Coverage
from bandmarket.markets.island_auction.doubts import doubts
from bandmarket.markets.island_auction.networks import LaidCdma, LaidDvb, LaidNetwork
from bandmarket.markets.island_auction.part import AuctionPart
from bandmarket.markets.island_auction.sale import Terms
from bandmarket.markets.island_auction.settings import Auction
from bandmarket.markets.island_auction.size import auction_size
from bandmarket.markets.island_auction.territories import Places
from bandmarket.markets.island_auction.totals import auction_totals
from bandmarket.markets.size import Size
from bandmarket.protocols.island_auction import (
    AUCTION,
    AWARDS,
    RATES,
    SERVICE,
    SPECTRUM_USE,
    TRAFFIC,
)
from bandmarket.protocols.rows import Rows, Tables, offsets
from bandmarket.scenario.choices import RuleChoice
from bandmarket.scenario.clock import MINUTES_PER_DAY
from bandmarket.scenario.world import World

_MOST_BID_SLOTS = 500_000_000
_MOST_ROUNDS_FORECAST = 2**16
_KINDS = ("cdma", "dvb", "lte", "nr")


class AuctionMarket(Market):
    settings = Auction
    vocabulary = AUCTION
    view = f"{__package__}.report:View"
    nouns: ClassVar[dict[str, str]] = {kind: f"{kind.upper()} network" for kind in _KINDS}
    roles: ClassVar[dict[str, Role]] = dict.fromkeys(_KINDS, bidding.ROLE)

    @classmethod
    def size(cls, section: Auction, world: World) -> Size:
        return auction_size(section, world)

    def __init__(self, section: Auction, world: World) -> None:
        self.section = self.auction = section
        self.world = world
        self._places = places = Places(section, world.islands)
        self.cells, self.labels = places.cells, {"place": places.names}
        # With nothing on sale, the rules see one band that nobody may hold.
        self._bands = max(section.bands, 1)
        self._selling: dict[Spectrum, AuctionMarket] = {}
        self.residents: float | None = None
        self.networks = {name: own for own in self._lay_networks() for name in own.party.names}
        self._require_countable()
        self.seats = [
            Seat(name, own.party.kind, own.party.member, region, microseconds)
            for name, own in self.networks.items()
            for region, microseconds in enumerate(own.work)
        ]
        self.lots = self._lay_lots()
        self.vocabulary = replace(AUCTION, records=self._records())
        own = np.arange(len(world.islands))
        under = {
            "island_count": np.array([1] * len(own) + [len(cell) for cell in places.served]),
            "island": np.concatenate([own, *places.served]),
        }
        everywhere = Subset(np.arange(len(places.names)))
        self._coverage = Coverage(everywhere, under, len(own), bool(places.overlapping))
        self.island_of_label = {"place": under["island"][offsets(under["island_count"])[:-1]]}
        self.plug_in = section.method.name if isinstance(section.method, RuleChoice) else None

    def _lay_networks(self) -> Iterator[LaidNetwork]:
        makers: dict[str, Callable[..., LaidNetwork]] = {"cdma": LaidCdma, "dvb": LaidDvb}
        if self.auction.mobile:
            from bandmarket.markets.island_auction.mobile_networks import LaidMobile, MobileMap

            shared = MobileMap(self.auction, self.world)
            self.residents = float(shared.people.residents.sum())
            makers |= dict.fromkeys(["lte", "nr"], partial(LaidMobile, shared=shared))
        for party in self.auction.parties():
            yield makers[party.kind](party, self.auction, self.world, self._places)

    def _records(self) -> tuple[Any, ...]:
        """A scenario that uses none of the later settings keeps the tables that it has had."""
        auction = self.auction
        if auction.mobile:
            return SERVICE, SPECTRUM_USE, TRAFFIC, RATES
        is_plain = auction.term_rounds == 1 and not auction.retuning_cost
        is_plain &= not self.world.follows_bidding
        return (
            (SERVICE,) if is_plain and self.lots.held_already is None else (SERVICE, SPECTRUM_USE)
        )

    def _require_countable(self) -> None:
        worth = self.world.clock.rounds * sum(own.worth for own in self.networks.values())
        if worth > LARGEST_TOTAL:
            raise InputError(
                f"auction: the run's terminals could be worth {worth:.3g}, which is more than can "
                "be counted exactly; give willingness_to_pay or value_per_gigabyte in a larger unit"
            )

    @cached_property
    def terms(self) -> Terms:
        return self._terms_of(self.lots)

    def _terms_of(self, lots: Lots) -> Terms:
        names = self.world.islands.names
        return Terms(
            lots.auction_map,
            list(self.networks),
            [names[island] for island in lots.auction_map.island_numbers.tolist()],
            [self._places.names[place] for place in lots.place.tolist()],
            round(self.auction.reserve_price * MICRO),
            self.auction.work_limit or rules.DEFAULT_WORK_LIMIT,
            self.auction.term_rounds,
        )

    def territory(self, seat: Seat) -> Territory:
        return self.networks[seat.agent].territories[seat.region]

    def _lay_lots(self) -> Lots:
        world, places, first_cell = self.world, self._places, len(self.world.islands)
        lands = list(map(self.territory, self.seats))
        sizes = [len(land.places) for land in lands]
        if sum(sizes) * self._bands > _MOST_BID_SLOTS:
            raise InputError(
                f"auction: {sum(sizes):,} bid vectors of {self._bands} bands are over the "
                f"limit of {_MOST_BID_SLOTS:,} bids a round; use fewer networks, islands or bands"
            )
        place = np.concatenate([land.places for land in lands])
        agent = np.repeat([world.agent_numbers[seat.agent] for seat in self.seats], sizes)
        region = np.repeat([seat.region for seat in self.seats], sizes)
        is_cell = place >= first_cell
        shapes = [
            (tuple(served.tolist()), tuple(guard.tolist()), cell.sfn)
            for served, guard, cell in zip(places.served, places.guard, self.cells, strict=True)
        ]
        owners = zip(agent[is_cell].tolist(), (place[is_cell] - first_cell).tolist(), strict=True)
        cells = [rules.Cell(network, *shapes[cell]) for network, cell in owners]
        # This market's agents are the world's first.
        on_islands = len(self.networks), first_cell, agent[~is_cell], place[~is_cell]
        auction_map = rules.AuctionMap(self._bands, *on_islands, cells, self._limits())
        held = None
        if any(land.held is not None for land in lands):
            held = np.concatenate([0 * t.places if t.held is None else t.held for t in lands])
        if any(everywhere := [self.networks[seat.agent].held_as_bands for seat in self.seats]):
            held = np.repeat(everywhere, sizes) + (0 if held is None else held)
        columns = agent.astype(np.int32), region.astype(np.int32), place
        return Lots(auction_map, *columns, len(places.names), held)

    def _limits(self) -> rules.Limits:
        parties = [own.party for own in self.networks.values()]
        caps = np.array([self.auction.most_bands(party.member) for party in parties])
        entrants = np.array([all(part.entrant for part in party.parts) for party in parties])
        binding = caps if caps.min() < self._bands else None
        return rules.Limits(binding, self.auction.set_aside, entrants)

    def doubts(self) -> list[str]:
        return list(doubts(self.auction, self.networks))

    def agent(self, seat: Seat) -> Bidder:
        return self.agent_maker(seat)()

    def agent_maker(self, seat: Seat) -> Callable[[], Bidder]:
        make_demand = self.networks[seat.agent].demand_maker(seat.agent, seat.region, self._bands)
        if SPECTRUM_USE not in self.vocabulary.records:
            return partial(Bidder, make_demand)
        licence = Licence(self.auction.term_rounds, self.auction.retuning_cost)
        return partial(Licensee, make_demand, licence)

    def expected_values(self, agent: str, bands: int, rounds: int) -> tuple[Ints, Floats]:
        """An island of each of a network's places, and what a first further band there, a second
        and so on can be expected to be worth a round, over that many rounds from the start.
        """
        network = self.networks[agent]
        places = np.concatenate([land.places for land in network.territories])
        values = [
            expected_values(
                network.demand_maker(agent, at, bands)(), self.world.clock, range(rounds)
            )
            for at in range(len(network.territories))
        ]
        return self.island_of_label["place"][places], np.vstack(values)

    def check_spectrum(self, spectrum: Spectrum) -> None:
        awarded.require_usable(self.auction, spectrum)

    def forecast(
        self, agent: str, spectrum: Spectrum, lots: int, minutes: float
    ) -> Forecast | None:
        if agent not in self.networks:
            return None
        market, round_minutes = self, self.world.clock.round_minutes
        if not awarded.is_like_those_on_sale(self.auction, spectrum):
            if spectrum not in self._selling:
                other = awarded.selling(self.auction, spectrum)
                self._selling[spectrum] = AuctionMarket(other, self.world)
            market = self._selling[spectrum]
        # Whole days, so that the hour at which a long term is cut off makes no difference.
        days = max(_MOST_ROUNDS_FORECAST * round_minutes // MINUTES_PER_DAY, 1)
        rounds = max(round(min(minutes, days * MINUTES_PER_DAY) / round_minutes), 1)
        islands, values = market.expected_values(agent, lots, rounds)
        values = values.clip(0) * (minutes / round_minutes)
        if self.networks[agent].party.kind != "dvb":
            return Forecast(islands, values)
        cells = np.concatenate([land.places for land in self.networks[agent].territories])
        served = [self._places.served[cell - len(self.world.islands)] for cell in cells]
        sizes = np.array(list(map(len, served)))
        return Forecast(np.concatenate(served), (values / sizes[:, None]).repeat(sizes, axis=0))

    def with_holdings(self, holdings: Sequence[Holding]) -> "AuctionMarket":
        return AuctionMarket(awarded.holding(self.auction, self._places, holdings), self.world)

    def house(self) -> AuctionHouse:
        method = self.auction.method
        rule = method if isinstance(method, str) else self.world.own_rule(method)
        return AuctionHouse(self.terms, self.lots, rule, self.world.seed)

    def zones(self) -> Ints | str:
        if self.plug_in:
            return "your own rule is given the whole map"
        if self.auction.method == "core":
            return "`core` payments depend on coalitions over the whole map"
        return self.lots.auction_map.component_of_island

    def part(self, inside: Bools) -> AuctionPart:
        lots, world = self.lots.part(inside), self.world
        coverage = self._coverage.part(np.flatnonzero(inside[self.island_of_label["place"]]))
        method = str(self.auction.method)
        terms = self._terms_of(lots)
        return AuctionPart(terms, lots, coverage, method, world.seed, len(world.agents))

    def islands_of(self, seat: Seat) -> Ints:
        return self.territory(seat).islands

    def totals(self, tables: Tables) -> Totals:
        return auction_totals(tables, self.lots, self._coverage, len(self.world.agents))

    def figures(self, totals: Totals, rounds: int) -> dict[str, Any]:
        world = self.world
        found = figures.against_static(totals, self.terms) | figures.of_bands(
            totals, self.auction, len(world.islands), rounds, world.clock.round_minutes
        )
        if self.residents:
            by_mhz = found["price_per_mhz_year"]
            found["price_per_mhz_head_year"] = by_mhz and by_mhz / self.residents
            mobile = [name for name, n in self.networks.items() if n.party.kind in ("lte", "nr")]
            found |= figures.of_traffic(
                totals, {name: world.agent_numbers[name] for name in mobile}
            )
        return found | figures.of_terminals(totals, list(self.networks))

    def holdings(self, tables: Tables) -> Rows:
        return self._coverage.holdings(tables[AWARDS.name])

    def faults_of_first_release(self) -> list[str]:
        return [
            f"release 0.1 counted the viewers of {name} once for each of its cells that reach "
            "them, so welfare, bids and utilisation are too high; run the scenario again"
            for name in self._places.overlapping
        ]

    def violations(self, tables: Tables) -> list[str]:
        return audit.violations(self, tables)
