"""The station auction as a market."""

from typing import Any, ClassVar

import numpy as np

from bandmarket.agents.station_auction.settings import StationOperator
from bandmarket.agents.station_auction.station_operator import Operator
from bandmarket.agents.strategies import bidding
from bandmarket.agents.strategies.observation import Role
from bandmarket.common.arrays import Ints, sum_by
from bandmarket.common.errors import InputError
from bandmarket.common.streams import stream_key
from bandmarket.markets.base import Market, Seat, Totals
from bandmarket.markets.station_auction.clearing import StationHouse, bundle_keys
from bandmarket.markets.station_auction.rules.check import faults
from bandmarket.markets.station_auction.rules.model import Grants
from bandmarket.markets.station_auction.settings import Stations
from bandmarket.markets.station_auction.station_map import lay_stations
from bandmarket.protocols.rows import Rows, Tables, row_of_entry
from bandmarket.protocols.station_auction import (
    BUNDLE_BIDS,
    GRANTS,
    NO_BUNDLE,
    STATION_BIDS,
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

    def __init__(self, section: Stations, world: World) -> None:
        self.section, self._world = section, world
        self.sites = lay_stations(section, world)
        self.labels = {"station": self.sites.names, "channel_type": list(section.channel_types)}
        slots = {name: self._bid_slots(name, o) for o in section.operators for name in o.names}
        if sum(slots.values()) > _MOST_BID_SLOTS:
            raise InputError(
                f"stations: {sum(slots.values()):,} bids a round are over the limit of "
                f"{_MOST_BID_SLOTS:,}; use fewer stations, or lower most_channels"
            )
        self.seats = []
        for operator in section.operators:
            world.levels(operator.profile, f"stations.operators.{operator.name}.profile")
            for name in operator.names:
                self.seats.append(Seat(name, "operators", operator, work=400 + slots[name] / 4))
        self._house = StationHouse(section, self.sites, world.seed)
        self._check_size()

    def _bid_slots(self, name: str, operator: StationOperator) -> int:
        own, kinds = self.sites.of_agent[name], operator.load_erlangs or self.section.channel_types
        return (own.stop - own.start) * len(kinds) * operator.most_channels

    def _check_size(self) -> None:
        try:
            auction = self._house.auction({order.name: order.empty() for order in STATIONS.orders})
            if self.section.method == "exact":
                from bandmarket.markets.station_auction.rules.exact import require_small

                require_small(auction)
        except InputError as error:
            raise InputError(f"stations: {error}") from None

    def agent(self, seat: Seat) -> Operator:
        spec: Any = seat.member
        key = stream_key(self._world.seed, "stations", seat.agent, "load")
        levels = self._world.levels(spec.profile)
        kinds, counts = self.section.channel_types, self.section.channel_counts
        return Operator(seat.agent, spec, kinds, counts, self.sites, levels, key)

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
        }

    def figures(self, totals: Totals, rounds: int) -> dict[str, Any]:
        band, offered, carried = self._house.band, totals["offered"], totals["carried"]
        numbers = {name: self._world.agent_numbers[name] for name in self.section.agent_names}
        return {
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
        auction, awards, band = self._house.auction(tables), tables[GRANTS.name], self._house.band
        row = row_of_entry(awards["channels_count"])
        kind, number = awards["channel_type"][row], awards["channels"]
        if ((number < 0) | (number >= np.diff(band.first)[kind])).any():
            return ["a channel that does not exist was granted"]
        if (self.sites.agent[awards["station"]] != awards["agent"]).any():
            return ["an operator won at a station that is not its own"]
        bid = self._bids_of(awards, tables)
        if (bid < 0).any():
            return ["channels were granted for no bid"]

        grants = Grants(
            awards["station"][row].astype(np.int64), band.first[kind] + number, bid[row]
        )
        found = [
            f"a channel of {self.sites.names[grants.station[fault.rows[0]]]} {fault.rule}"
            for fault in faults(auction, grants)
        ]
        if found:
            return found
        prices = auction.charges(grants)
        offered = sum_by(grants.bid, prices, auction.bids.total)
        if (offered[grants.bid] == 0).any() or not prices[grants.bid < auction.bids.ladders].all():
            found.append("a bid of 0, or one below the reserve price, won")
        if (sum_by(bid, awards["charge_micro"], auction.bids.total) != offered).any():
            found.append("a winner was charged something other than its bid")
        return found

    def _bids_of(self, awards: Rows, orders: Tables) -> Ints:
        """For each award, its bid among the ladders and then the bundles, or -1."""

        def ladder_keys(rows: Rows) -> Ints:
            kinds = np.int64(len(self.section.channel_types))
            return -1 - (rows["station"] * kinds + rows["channel_type"])

        keys = [ladder_keys(orders[STATION_BIDS.name]), bundle_keys(orders[BUNDLE_BIDS.name])]
        bids = {key: bid for bid, key in enumerate(np.concatenate(keys).tolist())}
        wanted = np.where(awards["bundle"] == NO_BUNDLE, ladder_keys(awards), bundle_keys(awards))
        return np.array([bids.get(key, -1) for key in wanted.tolist()], np.int64)
