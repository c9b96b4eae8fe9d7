"""Which zones there are, which hosts deal with each, and what every actor is sent."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bandmarket.broker.mailroom import Address
from bandmarket.common.arrays import Ints
from bandmarket.common.subsets import SomeNames, Steps
from bandmarket.markets.part import Part
from bandmarket.markets.plan import Plan
from bandmarket.protocols.codec import decode_columns, encode_columns
from bandmarket.protocols.ordering import place_of
from bandmarket.protocols.rows import Layout, take
from bandmarket.results.journal import part_key
from bandmarket.runtime.base import work_of
from bandmarket.runtime.desk import DeskPlan
from bandmarket.runtime.host_plan import HostPlan
from bandmarket.runtime.zones.cutting import Cut, zones_of_seats
from bandmarket.runtime.zones.wiring import Wiring
from bandmarket.runtime.zones.zone import ZonePlan

_NO_HOST = -1
_FAIR_SHARE = 1.1


class Division:
    """The markets that are not split share one further zone, the last."""

    def __init__(self, plan: Plan, cut: Cut, hosts: int, with_residents: bool = False) -> None:
        self._zone_of_island = cut.zone_of_island
        self._whole = max(int(own.max()) for own in cut.zone_of_island.values()) + 1
        self.zones = self._whole + (len(cut.zone_of_island) < len(plan.markets))
        self._zones_of_seat = [
            zones
            for name, market in plan.markets.items()
            for zones in (
                zones_of_seats(market, cut.zone_of_island[name])
                if name in cut.zone_of_island
                else [[self._whole]] * len(market.seats)
            )
        ]
        residents = self._residents(plan) if with_residents else []
        others = sorted(set(range(len(plan.seats))).difference(*residents))
        placement = self._placed(plan, others, hosts) + residents
        heard = [
            # The agents of a user's market may read any board.
            range(self.zones) if market in plan.scenario.markets else own
            for (market, _), own in zip(plan.seats, self._zones_of_seat, strict=True)
        ]
        links = [sorted({zone for seat in seats for zone in heard[seat]}) for seats in placement]
        homes = [self._home(plan, seats) for seats in placement]
        self.wiring = Wiring(placement, links, homes, self.zones, len(residents))

    def _residents(self, plan: Plan) -> list[list[int]]:
        """By zone, the seats that deal with no other. Users' code may hang, and so stays apart."""
        found, apart = defaultdict(list), set(plan.plug_in_seats(range(len(plan.seats))))
        for seat, (zone, *more) in enumerate(self._zones_of_seat):
            is_built_in = seat not in apart and plan.seats[seat][0] not in plan.scenario.markets
            if is_built_in and not more and zone != self._whole:
                found[zone].append(seat)
        return list(found.values())

    def _placed(self, plan: Plan, seats: list[int], hosts: int) -> list[list[int]]:
        """The busiest seat first, each to the least busy host of its zones, unless that is full."""
        hosts, work = min(hosts, len(seats)), {n: work_of(plan.seats[n][1]) for n in seats}
        loads, placement = np.zeros(hosts), [list[int]() for _ in range(hosts)]
        fair = _FAIR_SHARE * sum(work.values()) / max(hosts, 1)
        for seat in sorted(seats, key=work.__getitem__, reverse=True):
            zones = self._zones_of_seat[seat]
            first = zones[0] * hosts // self.zones
            end = max((zones[-1] + 1) * hosts // self.zones, first + 1)
            host = first + loads[first:end].argmin()
            if loads[host] and loads[host] + work[seat] > fair:
                host = loads.argmin()
            loads[host] += work[seat]
            placement[host].append(seat)
        return [sorted(own) for own in placement if own]

    def _home(self, plan: Plan, seats: list[int]) -> int:
        work = np.zeros(self.zones)
        for seat in seats:
            zones = self._zones_of_seat[seat]
            work[zones] += work_of(plan.seats[seat][1]) / len(zones)
        return int(work.argmax())

    def _zone_of_label(self, plan: Plan, market: str, key: str | None) -> Ints:
        zone_of_island = self._zone_of_island[market]
        if key == "island":
            return zone_of_island
        return zone_of_island[plan.markets[market].island_of_label[str(key)]]

    def _zone_of_place(self, plan: Plan, market: str, table: Layout) -> Ints:
        return self._zone_of_label(plan, market, table.columns[0].labels)

    def host_plan(self, plan: Plan, host: int) -> HostPlan:
        own, links = HostPlan.of(plan, self.wiring.placement[host]), self.wiring.links[host]
        seats = []
        for seat in own.seats:
            zones = self._zones_of_seat[seat.number]
            seats.append(seat._replace(link=links.index(zones[0]) if len(zones) == 1 else None))
        link_of_place = {
            table.name: Steps.of(np.searchsorted(links, self._zone_of_place(plan, market, table)))
            for market in {seat.market for seat in seats if seat.link is None}
            for table in (*plan.vocabularies[market].orders, *plan.vocabularies[market].records)
        }
        return replace(own, seats=seats, link_of_place=link_of_place)

    def zone_plan(self, plan: Plan, zone: int, state: dict[str, Any] | None) -> ZonePlan:
        """`state` is what one broker of the whole map would remember."""
        parts, names = dict(self._parts(plan, zone)), list(plan.markets)
        whole = DeskPlan.of(plan, self.wiring.placement)
        tables = {t.name: t for name in parts for t in plan.tables_of(name)}
        desk = replace(
            whole,
            markets=parts,
            vocabularies={name: plan.vocabularies[name] for name in parts},
            layouts=tables,
            labels=dict(self._labels(plan, zone, parts)),
            addresses=self._addresses(whole, zone),
            hosts=len(self.wiring.hosts_of(zone)),
        )
        own_markets = [name for name in parts if name in plan.scenario.markets]
        return ZonePlan(
            desk,
            np.array([names.index(name) for name in parts], np.int32),
            {name: plan.markets[name].earnings for name in parts},
            {name: part_key(name, None if zone == self._whole else zone) for name in tables},
            {
                table.name: plan.orderings[table.name]
                for name in own_markets
                for table in plan.vocabularies[name].awards
                if zone != self._whole
            },
            state and self._own_state(plan, zone, parts, state),
            plan.code,
        )

    def _parts(self, plan: Plan, zone: int) -> Iterator[tuple[str, Part]]:
        for name, market in plan.markets.items():
            if name not in self._zone_of_island:
                if zone == self._whole:
                    yield name, market
            elif (inside := self._zone_of_island[name] == zone).any():
                yield name, market.part(inside)

    def _labels(self, plan: Plan, zone: int, parts: dict[str, Part]) -> Iterator[tuple[str, Any]]:
        """Of the names of places, a built-in market's zone needs only its own."""
        is_small = zone != self._whole and not parts.keys() & plan.scenario.markets
        used = defaultdict(list)
        for name in parts if is_small else ():
            for key in ("island", *plan.markets[name].island_of_label):
                used[key].append(self._zone_of_label(plan, name, key) == zone)
        needed = {"agent", "island"}.union(*(plan.markets[name].labels for name in parts))
        for key, names in plan.labels.items():
            if key in used:
                yield key, SomeNames(names, np.flatnonzero(np.any(used[key], axis=0)))
            elif key in needed or not is_small:
                yield key, names

    def _addresses(self, whole: DeskPlan, zone: int) -> list[Address]:
        """An agent's regions from its first in the zone to its last."""
        link_of_host = {host: link for link, host in enumerate(self.wiring.hosts_of(zone))}
        seats_of_agent = defaultdict(list)
        for seat, address in enumerate(whole.addresses):
            if zone in self._zones_of_seat[seat]:
                seats_of_agent[address.market, address.agent].append(seat)
        return [
            address._replace(host=link_of_host.get(address.host, _NO_HOST))
            for seats in seats_of_agent.values()
            for address in whole.addresses[seats[0] : seats[-1] + 1]
        ]

    def _own_state(
        self, plan: Plan, zone: int, parts: dict[str, Part], state: dict[str, Any]
    ) -> dict[str, Any]:
        houses = dict(zip(plan.markets, state["exchange"]["houses"], strict=True))
        boards = {}
        for name in parts:
            for table in plan.vocabularies[name].boards:
                if (columns := state["boards"].get(table.name)) and zone != self._whole:
                    rows = decode_columns(table, columns)
                    inside = self._zone_of_place(plan, name, table)[rows[place_of(table)]] == zone
                    columns = encode_columns(table, take(rows, np.flatnonzero(inside)))
                if columns:
                    boards[table.name] = columns
        own = [part.own_state(houses[name]) for name, part in parts.items()]
        return {"exchange": {"digest": "", "houses": own}, "boards": boards}
