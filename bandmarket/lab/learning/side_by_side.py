"""Many runs of an island auction at once: the usual bidders and clearing, on one wide map."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from bandmarket.agents.island_auction.networks import UnmergedDemand
from bandmarket.agents.strategies import bidding
from bandmarket.agents.strategies.bidding import BidObservation
from bandmarket.agents.strategies.catalogue import Strategy
from bandmarket.agents.strategies.observation import Observation
from bandmarket.agents.strategies.player import Player
from bandmarket.broker.screening import screen
from bandmarket.common.arrays import Floats, Ints, read_only
from bandmarket.common.money import MICRO
from bandmarket.common.spread import in_process
from bandmarket.lab.learning.wide_map import WideMap
from bandmarket.markets.island_auction.market import AuctionMarket
from bandmarket.markets.plan import Plan
from bandmarket.protocols.island_auction import AWARDS, BIDS, SERVICE
from bandmarket.protocols.rows import Rows, Tables, take
from bandmarket.runtime.host_plan import HostPlan, SeatPlan
from bandmarket.runtime.hosted_agent import HostedAgent

_ROW_BY_ROW = (bidding.truthful, bidding.shading, bidding.demand_reduction)
"""The strategies whose bids in a place follow from its values alone: one call serves all copies."""


def obstacle(plan: Plan, agent: str) -> str:
    """What keeps copies of a scenario from being played side by side, if anything does."""
    market = plan.markets.get("auction")
    if len(plan.markets) > 1 or not isinstance(market, AuctionMarket):
        return "the scenario has another market than the island auction"
    if isinstance(reason := market.zones(), str):
        return reason
    if market.lots.auction_map.interfering:
        return "DVB cells interfere with each other"
    for seat in market.seats:
        if seat.kind not in ("cdma", "dvb") or len(market.networks[seat.agent].party.parts) > 1:
            return f"{seat.agent} is an LTE, NR or merged network"
        strategy = plan.strategy("auction", seat)
        if seat.agent != agent and not (strategy and strategy.built_in):
            return f"{seat.agent} plays a strategy of your own"
    return ""


class SideBySide:
    """The controlled agent sees, and bids for, the places of one copy after those of another."""

    def __init__(self, plan: Plan, agent: str, copies: int) -> None:
        market = cast(AuctionMarket, plan.markets["auction"])
        self._map, self._agent, self._copies = WideMap(market, copies), agent, copies
        self._plan = HostPlan.of(plan, range(len(plan.seats)))
        self._numbers = plan.world.agent_numbers
        self._labels = {"place": list(market.labels["place"]) * copies}
        bands = market.lots.auction_map.bands
        self._demands = {
            name: cast(UnmergedDemand, network.demand_maker(name, 0, bands)())
            for name, network in market.networks.items()
        }
        self.seeds: Sequence[int] = ()

    def begin(self, seeds: Sequence[int]) -> None:
        self.seeds, self._round, self._house = seeds, 0, self._map.house()
        self._bidders = {own.seat.agent: self._bidder(own) for own in self._plan.seats}
        self._sense({})

    @property
    def seen(self) -> Observation | None:
        return self._bidders[self._agent].observation

    @property
    def is_over(self) -> bool:
        return self._round >= self._plan.clock.rounds

    def step(self, bids: Floats) -> Floats:
        """Play on to the next decision, and return the agent's profit in each copy."""
        profit_micro = self._play_round(bids)
        while self.seen is None and not self.is_over:
            profit_micro += self._play_round(None)
        return np.array([micro / MICRO for micro in profit_micro.tolist()])

    def _bidder(self, own: SeatPlan) -> HostedAgent:
        name, usual = own.seat.agent, cast(partial, own.make_agent)
        make_demand = partial(self._map.demand, self._demands[name], name, self.seeds)
        wide = own._replace(make_agent=partial(usual.func, make_demand, *usual.args[1:]))
        # The controlled agent is never asked for a strategy, so any will do.
        strategy = _TRUTHFUL if name == self._agent else self._plan.strategy(own)
        assert strategy is not None
        if strategy.target not in _ROW_BY_ROW:
            strategy = Strategy(strategy.name, _InEachCopy(strategy, self.seeds), {}, built_in=True)
        return HostedAgent(self._plan, wide, strategy)

    def _sense(self, boards: Tables) -> None:
        for bidder in self._bidders.values():
            bidder.sense(self._round, boards)

    def _play_round(self, bids: Floats | None) -> Ints:
        orders = self._orders(bids)
        self._map.draw_ties(self.seeds, self._round)
        clearing = self._house.clear(self._round, {BIDS.name: orders}, in_process)
        awards = clearing.awards[AWARDS.name]
        for name, bidder in self._bidders.items():
            own = take(awards, awards["agent"] == self._numbers[name])
            service = bidder.agent.serve({AWARDS.name: _as_if_sent(own)})[SERVICE.name]
            if name == self._agent:
                profit = service["value_micro"].copy()
                profit[service["place"].searchsorted(own["place"])] -= own["charge_micro"]
        self._round += 1
        self._sense(clearing.boards)
        return profit.reshape(self._copies, -1).sum(axis=1)

    def _orders(self, bids: Floats | None) -> Rows:
        """The rows that the broker would let stand."""
        if bids is None:  # all networks decide in the same rounds
            return BIDS.empty()
        parts = [
            (bidder.orders_for(bids) if name == self._agent else bidder.orders(self._round))
            for name, bidder in self._bidders.items()
        ]
        rows = {
            name: np.concatenate([own[BIDS.name][name] for own in parts]) for name in BIDS.arrays
        }
        rows |= {"agent": self._map.lots.agent, "region": self._map.lots.region}
        return screen(BIDS, rows, self._house, self._labels, [])


_TRUTHFUL = Strategy("truthful", bidding.truthful, {}, built_in=True)


def _as_if_sent(rows: Rows) -> Rows:
    """Read-only like real awards, or the bidders' kernel would be compiled for both."""
    return {name: read_only(column) for name, column in rows.items()}


class _InEachCopy:
    """A strategy that has a memory or random draws is played apart in each copy."""

    def __init__(self, strategy: Strategy, seeds: Sequence[int]) -> None:
        self._players = [(seed, Player(strategy, deadline_s=0)) for seed in seeds]

    def __call__(self, seen: BidObservation) -> Floats:
        places, bids = len(seen.places) // len(self._players), np.empty_like(seen.values)
        by_place = {k: v for k, v in vars(seen).items() if isinstance(v, np.ndarray | tuple)}
        for copy, (seed, player) in enumerate(self._players):
            rows = slice(copy * places, (copy + 1) * places)
            own: dict[str, Any] = {name: field[rows] for name, field in by_place.items()}
            turn = replace(seen._turn, seed=seed, memory=player.memory, rng=None)
            bids[rows] = player.decide(replace(seen, _turn=turn, **own))
        return bids
