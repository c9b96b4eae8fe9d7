"""The station auction as a market."""

from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from bandmarket.agents.station_auction.settings import StationOperator
from bandmarket.agents.station_auction.station_operator import Operator
from bandmarket.agents.station_auction.valuation import Valuation
from bandmarket.agents.strategies import bidding
from bandmarket.agents.strategies.observation import Role
from bandmarket.common.arrays import sum_by
from bandmarket.common.errors import InputError
from bandmarket.common.money import MICRO
from bandmarket.common.streams import stream_key
from bandmarket.markets.base import Market, Seat, Totals
from bandmarket.markets.size import Size
from bandmarket.markets.station_auction.audit import grant_violations, service_violations
from bandmarket.markets.station_auction.clearing import StationHouse
from bandmarket.markets.station_auction.rules.model import Auction
from bandmarket.markets.station_auction.settings import Stations
from bandmarket.markets.station_auction.static import SummedValues, best_static, sum_values
from bandmarket.markets.station_auction.station_map import count_stations, lay_stations
from bandmarket.protocols.rows import Rows, Tables, row_count, split, take
from bandmarket.protocols.station_auction import (
    GRANTS,
    NO_BUNDLE,
    STATION_SERVICE,
    STATIONS,
)
from bandmarket.scenario.world import World

_MOST_BID_SLOTS = 50_000_000
_PARTS_PER_ERLANG = 10_000


class StationMarket(Market):
    settings = Stations
    vocabulary = STATIONS
    view = f"{__package__}.report:View"
    nouns: ClassVar[dict[str, str]] = {"operators": "station operator"}
    roles: ClassVar[dict[str, Role]] = {"operators": bidding.ROLE}

    @classmethod
    def size(cls, section: Stations, world: World) -> Size:
        """The rates are measured."""
        stations, bids = _count_bids(section, world)
        agents = super().size(section, world)
        return Size(
            agents.memory_bytes + 100 * bids,
            agents.round_s + 2e-6 * bids,
            f"up to {bids:,} bids for {stations:,} stations",
        )

    def __init__(self, section: Stations, world: World) -> None:
        _count_bids(section, world)
        self.section, self._world = section, world
        self.sites = lay_stations(section, world)
        self.labels = {"station": self.sites.names, "channel_type": list(section.channel_types)}
        self.seats = []
        for operator in section.operators:
            world.levels(operator.profile, f"stations.operators.{operator.name}.profile")
            for name in operator.names:
                own = self.sites.of_agent[name]
                slots = (own.stop - own.start) * _slots_a_station(section, operator)
                self.seats.append(Seat(name, "operators", operator, work=400 + slots / 4))
        self._house = StationHouse(section, self.sites, world.seed)
        self._check_size()

    def _no_bids(self) -> Auction:
        return self._house.auction({order.name: order.empty() for order in STATIONS.orders})

    def _check_size(self) -> None:
        try:
            auction = self._no_bids()
            if self.section.method == "exact":
                from bandmarket.markets.station_auction.rules.exact import require_small

                require_small(auction)
        except InputError as error:
            raise InputError(f"stations: {error}") from None

    def agent(self, seat: Seat) -> Operator:
        spec: Any = seat.member
        key = stream_key(self._world.seed, "stations", seat.agent, "load")
        levels = self._world.levels(spec.profile)
        kinds = list(self.section.channel_types)
        return Operator(spec, self._valuation(seat), kinds, self.sites, levels, key)

    def _valuation(self, seat: Seat) -> Valuation:
        spec: Any = seat.member
        kinds, counts = self.section.channel_types, self.section.channel_counts
        return Valuation(seat.agent, spec, kinds, counts, self.sites)

    @cached_property
    def _valuations(self) -> dict[str, Valuation]:
        return {seat.agent: self._valuation(seat) for seat in self.seats}

    def _by_operator(self, rows: Rows) -> dict[str, Rows]:
        rows = take(rows, np.argsort(rows["agent"], kind="stable"))
        parts = split(rows, np.searchsorted(rows["agent"], np.arange(len(self._world.agents) + 1)))
        return {seat.agent: parts[self._world.agent_numbers[seat.agent]] for seat in self.seats}

    def house(self) -> StationHouse:
        """It remembers nothing from round to round, so one serves for all."""
        return self._house

    def totals(self, tables: Tables) -> Totals:
        service, grants = tables[STATION_SERVICE.name], tables[GRANTS.name]
        agents, kinds = len(self._world.agents), len(self.section.channel_types)
        loads = {
            load: np.rint(service[f"{load}_erlangs"] * _PARTS_PER_ERLANG).astype(np.int64)
            for load in ("offered", "carried")
        }
        return {
            **{load: sum_by(service["agent"], parts, agents) for load, parts in loads.items()},
            "sold": sum_by(grants["channel_type"], grants["channels_count"], kinds),
            "in_bundles": int(grants["channels_count"][grants["bundle"] != NO_BUNDLE].sum()),
            "value_micro": int(service["value_micro"].sum()),
            "values_micro": {
                name: sum_values(self._valuations[name], own)._asdict()
                for name, own in self._by_operator(service).items()
            },
        }

    def figures(self, totals: Totals, rounds: int) -> dict[str, Any]:
        band, offered, carried = self._house.band, totals["offered"], totals["carried"]
        numbers = {name: self._world.agent_numbers[name] for name in self.section.agent_names}
        operators = [
            (valuation, SummedValues(**totals["values_micro"][name]))
            for name, valuation in self._valuations.items()
        ]
        static = best_static(self.section, self._no_bids(), operators, rounds)
        return {
            "gain_over_static": totals["value_micro"] / static.objective - 1
            if static.objective
            else None,
            "static_welfare": static.objective / MICRO,
            "static_gap": static.gap,
            "stations": len(self.sites.names),
            "channels_granted": int(totals["sold"].sum()),
            "channels_in_bundles": totals["in_bundles"],
            "reuse": float(totals["sold"] @ (band.width_hz / band.used_hz)) / rounds,
            "blocking": {
                name: float(1 - carried[number] / offered[number]) if offered[number] else 0.0
                for name, number in numbers.items()
            },
        }

    def violations(self, tables: Tables) -> list[str]:
        if found := grant_violations(self._house, self.sites, tables):
            return found
        service, grants = (self._by_operator(tables[t.name]) for t in (STATION_SERVICE, GRANTS))
        if sum(map(row_count, service.values())) != row_count(tables[STATION_SERVICE.name]):
            return ["traffic is recorded for an agent that is no operator"]
        return [
            f"{name} {violation}"
            for name, valuation in self._valuations.items()
            for violation in service_violations(valuation, service[name], grants[name])
        ]


def _slots_a_station(section: Stations, operator: StationOperator) -> int:
    return len(operator.load_erlangs or section.channel_types) * operator.most_channels


def _count_bids(section: Stations, world: World) -> tuple[int, int]:
    """The stations, and the most bids that they can make in a round. Too many are refused."""
    stations = count_stations(section, world)
    slots = (_slots_a_station(section, operator) for operator in section.operators)
    bids = sum(count * each for count, each in zip(stations, slots, strict=True))
    if bids > _MOST_BID_SLOTS:
        raise InputError(
            f"stations: {bids:,} bids a round are over the limit of "
            f"{_MOST_BID_SLOTS:,}; use fewer stations, or lower most_channels"
        )
    return sum(stations), bids
