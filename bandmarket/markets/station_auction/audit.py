"""The rules that one stored round of the station auction must keep."""

from collections.abc import Iterator

import numpy as np

from bandmarket.agents.station_auction.sites import StationMap
from bandmarket.agents.station_auction.valuation import Valuation
from bandmarket.common.arrays import Ints, sum_by
from bandmarket.markets.station_auction.clearing import StationHouse, bundle_keys, open_bundles
from bandmarket.markets.station_auction.rules.check import faults
from bandmarket.markets.station_auction.rules.model import Grants
from bandmarket.markets.station_auction.rules.open_bundles import OpenBundles
from bandmarket.protocols.rows import Rows, Tables, row_of_entry, take
from bandmarket.protocols.station_auction import BUNDLE_BIDS, GRANTS, NO_BUNDLE, STATION_BIDS
from bandmarket.radio.erlang import LARGEST_LOAD


def grant_violations(house: StationHouse, sites: StationMap, tables: Tables) -> list[str]:
    awards, band = tables[GRANTS.name], house.band
    row = row_of_entry(awards["channels_count"])
    kind, number = awards["channel_type"][row], awards["channels"]
    if ((number < 0) | (number >= np.diff(band.first)[kind])).any():
        return ["a channel that does not exist was granted"]
    if (sites.agent[awards["station"]] != awards["agent"]).any():
        return ["an operator won at a station that is not its own"]
    bid = _bids_of(awards, tables, len(band.width_hz))
    if (bid < 0).any():
        return ["channels were granted for no bid"]

    grants = Grants(awards["station"][row].astype(np.int64), band.first[kind] + number, bid[row])
    auction = OpenBundles(house.auction(tables), open_bundles(tables)).named(grants)
    found = [
        f"a channel of {sites.names[grants.station[fault.rows[0]]]} {fault.rule}"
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


def _bids_of(awards: Rows, orders: Tables, kinds: int) -> Ints:
    """For each award, its bid among the ladders and then the bundles, or -1."""

    def ladder_keys(rows: Rows) -> Ints:
        return -1 - (rows["station"] * np.int64(kinds) + rows["channel_type"])

    keys = [ladder_keys(orders[STATION_BIDS.name]), bundle_keys(orders[BUNDLE_BIDS.name])]
    bids = {key: bid for bid, key in enumerate(np.concatenate(keys).tolist())}
    wanted = np.where(awards["bundle"] == NO_BUNDLE, ladder_keys(awards), bundle_keys(awards))
    return np.array([bids.get(key, -1) for key in wanted.tolist()], np.int64)


def service_violations(valuation: Valuation, service: Rows, grants: Rows) -> Iterator[str]:
    """For one operator's rows: its traffic is counted once, and only on channels that it won."""
    service = take(service, np.lexsort((service["channel_type"], service["station"])))
    rows = [service["station"], service["channel_type"]]
    if not np.array_equal(rows, [valuation.station, valuation.kind]):
        yield "does not record the traffic of each of its stations exactly once"
        return
    offered, carried = service["offered_erlangs"], service["carried_erlangs"]
    if not ((carried >= 0) & (carried <= offered) & (offered <= LARGEST_LOAD)).all():
        yield "carries a share of its load that is not from 0 to 100%"
        return
    due = valuation.service(offered, valuation.at(offered), grants)
    if (service["channels_won"] != due["channels_won"]).any():
        yield "uses other channels than it was granted"
    elif not np.allclose(carried, due["carried_erlangs"], rtol=1e-9, atol=0):
        yield "carries other traffic than its channels can"
    elif not np.allclose(service["value_micro"], due["value_micro"], rtol=1e-9, atol=1):
        yield "counts another value than that of its traffic and of the bundles that it won"
