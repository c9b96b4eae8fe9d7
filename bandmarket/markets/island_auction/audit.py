"""What a stored round of the island auction must satisfy, judged without the mechanism."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from bandmarket.common.arrays import sum_by
from bandmarket.markets.island_auction import rules
from bandmarket.protocols.island_auction import AWARDS, BIDS, SERVICE, TRAFFIC
from bandmarket.protocols.rows import Rows, Tables

if TYPE_CHECKING:
    from bandmarket.markets.island_auction.market import AuctionMarket


def violations(market: "AuctionMarket", tables: Tables) -> list[str]:
    bids, awards, service = tables[BIDS.name], tables[AWARDS.name], tables[SERVICE.name]
    lots, terms = market.lots, market.terms
    winners = lots.find(awards)
    if (winners < 0).any() or (lots.find(bids) < 0).any():
        return ["a network bid or won where it has no cell"]
    if ((awards["bands"] < 0) | (awards["bands"] >= market.auction.bands)).any():
        return ["a band that does not exist was awarded"]
    held = np.zeros((len(lots.place), lots.auction_map.bands), bool)
    held[winners.repeat(awards["bands_count"]), awards["bands"]] = True
    if (service["round"] % terms.term_rounds).any():  # the replay checks that licences carry on
        found = terms.with_names(rules.holding_violations(lots.auction_map, held))
        found += ["a network bid in the middle of a term"] * bool(len(bids["place"]))
    else:
        charges = sum_by(winners, awards["charge_micro"], len(lots.place))
        found = terms.violations(lots.bids(bids), held, charges)
    if (service["served"] > service["terminals"]).any():
        found.append("a network served more terminals than it had")
    found += _counted_twice(market, service)
    if held.sum() != len(awards["bands"]):
        found.append("a band was awarded to one network twice")
    if traffic := tables.get(TRAFFIC.name):
        if (traffic["carried_gb"] > traffic["offered_gb"]).any():
            found.append("a network carried more traffic than it was offered")
        if (traffic["covered"] > traffic["customers"] * (1 + 1e-9)).any():
            found.append("a network covered more customers than it had")
    return found


def _counted_twice(market: "AuctionMarket", service: Rows) -> Iterator[str]:
    world = market.world
    if len(np.unique(market.lots.find(service))) < len(service["place"]):
        yield "a network recorded one place twice"
    viewers = sum_by(service["agent"], service["terminals"], len(world.agents))
    for network in market.auction.dvb if len(service["round"]) else ():
        lands = market.networks[network.names[0]].territories
        islands = np.unique(np.concatenate([land.islands for land in lands]))
        level = world.levels(network.profile).at(int(service["round"][0]), islands)
        mean = network.viewers * (world.islands.weights[islands] * level).sum()
        most = mean + 8 * mean**0.5 + 20  # a Poisson count passes this under once in 10¹⁴
        for name in network.names:
            if (found := viewers[world.agent_numbers[name]]) > most:
                yield f"{name} had {found:,} viewers, where its islands have about {mean:,.0f}"
