"""LTE and NR networks laid on the map: their sites, their customers, and what these receive."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
from scipy.spatial import KDTree

from bandmarket.agents.island_auction.demand import Demand
from bandmarket.agents.island_auction.mobile import (
    MEGABITS_A_GIGABYTE,
    MobileDemand,
    MobileModel,
    Reception,
    Subscribers,
)
from bandmarket.agents.island_auction.settings import MobileNetwork
from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError, warn
from bandmarket.common.streams import generator, stream_key
from bandmarket.common.validation import require_known
from bandmarket.markets.island_auction.networks import LaidNetwork
from bandmarket.markets.island_auction.settings import Auction, Party
from bandmarket.markets.island_auction.signals import signals
from bandmarket.markets.island_auction.territories import Places
from bandmarket.scenario.clock import MINUTES_PER_YEAR
from bandmarket.scenario.people import lay_people
from bandmarket.scenario.points import Points
from bandmarket.scenario.population import usual_sites
from bandmarket.scenario.world import World

_SECONDS_A_MONTH = MINUTES_PER_YEAR * 60 / 12
_ONE_MAST_KM, _FAR_KM = 0.03, 30
_HOME_MHZ = 1800.0
"""A point's traffic goes to its strongest sector at this frequency, whatever is held or sold. Were
it the frequency on sale, that would change what the held spectrum carries."""
_FEW_POINTS_A_SECTOR = 30
_ROUNDED_SHARES = 0.011
"""Published shares may add up to a little over 1."""


class MobileMap:
    """What all of a scenario's mobile networks share."""

    def __init__(self, auction: Auction, world: World) -> None:
        self.people = lay_people(world.population, world.islands)
        self.nearest_island = KDTree(world.islands.positions_km)
        self.profiles = [
            world.levels(activity.profile, f"population.activities.{name}.profile")
            for name, activity in world.population.activities.items()
        ]
        self.shares = _market_shares(auction, list(world.population.activities))
        """By network and activity."""


def _market_shares(auction: Auction, activities: list[str]) -> dict[str, Floats]:
    shares: dict[str, Floats] = {}
    others = []
    for network in auction.mobile:
        if (given := network.market_share) is None:
            others += network.names
        elif isinstance(given, dict):
            try:
                require_known(given, activities, "activity")
            except InputError as error:
                field = f"auction.{network.technology}.{network.name}.market_share"
                raise InputError(f"{field}: {error}") from None
            shares |= dict.fromkeys(network.names, np.array([given.get(a, 0) for a in activities]))
        else:
            shares |= dict.fromkeys(network.names, np.full(len(activities), given))
    taken = sum(shares.values(), np.zeros(len(activities)))
    if taken.max() > 1 + _ROUNDED_SHARES:
        raise InputError(f"auction: market_share adds up to {taken.max():.3g}; make it 1 at most")
    if others and taken.min() > 1 - 1e-9:
        raise InputError(
            f"auction: the other networks leave {others[0]} no customers; give it a market_share"
        )
    return shares | dict.fromkeys(others, (1 - taken).clip(0) / max(len(others), 1))


class LaidMobile(LaidNetwork):
    def __init__(
        self, party: Party, auction: Auction, world: World, places: Places, shared: MobileMap
    ) -> None:
        super().__init__(party, auction, world)
        self._parts, self._shared = cast(Sequence[MobileNetwork], party.parts), shared
        self.sites_km = _one_a_mast(np.vstack([self._sites_of(part) for part in self._parts]))
        self._island_of_site = shared.nearest_island.query(self.sites_km)[1]
        islands, sites = np.unique(self._island_of_site, return_counts=True)
        self.territories = places.of_islands(party, islands.astype(np.int32), sites.astype(float))
        if not all(isinstance(part.sites, Points) for part in self._parts):
            among = len(world.islands)
            self.territories = [replace(land, drawn_among=among) for land in self.territories]
        points = int(shared.people.samples.sum())
        self.work = [300 + (0.06 * points + 2 * sites.sum()) * t.share for t in self.territories]
        self._subscribers = list(map(self._subscribers_of, self._parts))
        mbps = np.array([own.mbps.sum() for own in self._subscribers])
        worth_a_second = mbps @ [part.value_per_gigabyte for part in self._parts]
        self._value_per_gigabyte = worth_a_second / (mbps.sum() or 1)
        self.worth = worth_a_second * world.clock.round_minutes * 60 / MEGABITS_A_GIGABYTE
        held = [holding for part in self._parts for holding in part.holdings]
        # The highest is filled first, which leaves the lowest to the users whom only it reaches.
        self.carriers = sorted({auction.carrier_mhz, *(h.carrier_mhz for h in held)}, reverse=True)
        self._held_mhz = [sum(h.mhz for h in held if h.carrier_mhz == c) for c in self.carriers]
        self._band_mhz = auction.band_khz / 1000 * auction.radio.downlink_share
        self.held_as_bands = (
            self._held_mhz[self.carriers.index(auction.carrier_mhz)] / self._band_mhz
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_reception"}

    def doubts(self) -> Iterator[str]:
        people, name = self._shared.people, self.party.names[0]
        distance_km = KDTree(self.sites_km).query(people.centres_km)[0] - people.radii_km
        if (far := people.residents[distance_km > _FAR_KM].sum() / people.residents.sum()) >= 0.5:
            yield (
                f"{far:.0%} of the people live over {_FAR_KM} km from every site of {name}; "
                "check the positions of both"
            )

    def doubts_of_sampling(self) -> Iterator[str]:
        people, name = self._shared.people, self.party.names[0]
        wanted = _FEW_POINTS_A_SECTOR * len(self.sites_km) * self._auction.radio.sectors
        if (points := people.samples.sum()) < min(wanted, people.residents.sum()):
            yield (
                f"{points:,} sample points are too few for the {len(self.sites_km):,} sites of "
                f"{name}: chance will overload some sectors, and so raise prices and unserved "
                "traffic. Set population.samples, which counts the points of one zone, to "
                f"{-(-wanted // len(people.samples))} or more"
            )

    def _sites_of(self, network: MobileNetwork) -> Floats:
        people, field = self._shared.people, f"auction.{self.party.kind}.{network.name}.sites"
        if isinstance(network.sites, Points):
            if not network.sites.count:
                raise InputError(f"{field}: there are none; give positions, or a number of sites")
            return network.sites.positions_km(self._world.islands, field)
        count = network.sites or usual_sites(people.residents.sum())
        return people.random_sites_km(count, generator(self._world.seed, "sites", network.name))

    def _subscribers_of(self, network: MobileNetwork) -> Subscribers:
        people = self._shared.people
        customers = people.residents.sum() * people.shares * self._shared.shares[network.name]
        each_mbps = network.gigabytes_per_month * MEGABITS_A_GIGABYTE / _SECONDS_A_MONTH
        return Subscribers(self._key(network.name), customers * each_mbps, network.burstiness)

    @cached_property
    def _reception(self) -> Reception:
        """The radio work, for all its regions. Here `place` is the island."""
        radio, people = self._auction.radio, self._shared.people
        points, key = people.points_km(), stream_key(self._world.seed, "radio")
        work_out = partial(signals, radio, self._parts[0].technology, self.sites_km, points)
        found = {carrier: work_out(carrier, key) for carrier in {*self.carriers, _HOME_MHZ}}
        warn(*(f"{self.party.names[0]}: {text}" for text in found[_HOME_MHZ].doubts))
        sector = found[_HOME_MHZ].sector.astype(np.int64)
        share = people.shares @ sum(self._shared.shares[part.name] for part in self._parts)
        return Reception(
            self._island_of_site[sector // radio.sectors],
            sector,
            np.array([found[carrier].bits_per_hz for carrier in self.carriers]),
            people.by_point(people.weights),
            share * people.by_point(people.residents),
        )

    def demand_maker(self, agent: str, region: int, bands: int) -> Callable[[], Demand]:
        land, auction = self.territories[region], self._auction
        model = MobileModel(
            self._subscribers,
            self._shared.profiles,
            np.array(self._held_mhz, float),
            self.carriers.index(auction.carrier_mhz),
            bands,
            self._band_mhz,
            self._value_per_gigabyte,
            self._parts[0].most_users,
            self._world.clock.round_minutes,
        )
        return partial(MobileDemand, model, self._reception.on(land.places), land)


def _one_a_mast(sites_km: Floats) -> Floats:
    """Sites that stand together would drown each other, so the first stands for the others."""
    distinct = sites_km[np.sort(np.unique(sites_km, axis=0, return_index=True)[1])]
    tree, is_kept = KDTree(distinct), np.ones(len(distinct), np.bool_)
    for site in np.flatnonzero(tree.query(distinct, [2])[0][:, 0] <= _ONE_MAST_KM).tolist():
        if is_kept[site]:
            is_kept[tree.query_ball_point(distinct[site], _ONE_MAST_KM)] = False
            is_kept[site] = True
    return distinct[is_kept]
