"""How much each network of the island auction could have gained by bidding otherwise."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from bandmarket.common.arrays import Ints
from bandmarket.common.errors import InputError
from bandmarket.common.money import MICRO
from bandmarket.common.overrides import apply_overrides, with_options
from bandmarket.common.validation import Schema, validate
from bandmarket.lab.best_response import Search
from bandmarket.markets.island_auction import rules
from bandmarket.markets.island_auction.clearing import AuctionHouse
from bandmarket.markets.island_auction.market import AuctionMarket
from bandmarket.markets.island_auction.own_rule import outcome_of
from bandmarket.markets.island_auction.problem import IslandAuctionProblem, loaded
from bandmarket.markets.island_auction.sale import Terms
from bandmarket.markets.island_auction.settings import Method
from bandmarket.protocols.island_auction import BIDS, SERVICE
from bandmarket.protocols.rows import take
from bandmarket.readers.documents import read_document
from bandmarket.readers.inputs import Inputs
from bandmarket.results.folders import folder_at
from bandmarket.results.stored import Archive
from bandmarket.runtime.driver import Progress, run


@dataclass(frozen=True)
class _Auction:
    """One round as it was bid, which can be cleared again."""

    round: int
    terms: Terms
    values: rules.Bids
    bids: rules.Bids
    clear: Callable[[rules.Bids], rules.Outcome]


class _Choice(Schema):
    method: Method


def regret(
    source: str | PathLike[str] | Mapping[str, Any] | None = None,
    *,
    method: str | Mapping[str, Any] | None = None,
    samples: int = 4,
    trials: int = 2000,
    overrides: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Search for better bids in an `island_auction` problem, a scenario or a run directory.

    A problem's bids are taken as its true values. Of a run, `samples` rounds are looked at. Each
    gain comes with the bids that earn it; a search of `trials` bids may miss a larger one.
    """
    if min(samples, trials) < 1:
        raise InputError("--samples and --trials must be at least 1")
    rule, sales = _auctions(source, method, samples, overrides or {})
    agents = []
    for network, name in enumerate(sales[0].terms.networks):
        found = [_best_response(sale, network, trials) for sale in sales]
        profit, gain = (sum(each[key] for each in found) / len(found) for key in ("profit", "gain"))
        best = max(found, key=lambda each: each["gain"])
        agents.append({"name": name, "profit": profit, "regret": gain, "largest": best})
        if progress:
            progress(network + 1, len(sales[0].terms.networks))
    return {"method": rule, "rounds": [sale.round for sale in sales], "agents": agents}


def _auctions(
    source: Any, method: Any, samples: int, overrides: Mapping[str, Any]
) -> tuple[str, list[_Auction]]:
    named = isinstance(source, str | PathLike)
    if named and ("://" in str(source) or Path(source).is_dir()):
        if overrides:
            raise InputError("a stored run cannot be changed; drop --set")
        return _of_run(Archive(folder_at(source)), method, samples)
    document = read_document(Path(source)) if named and Path(source).is_file() else source
    if isinstance(document, Mapping) and "kind" in document:
        label, folder = (str(source), Path(source).parent) if named else ("problem", Path())
        if document["kind"] != "island_auction":
            raise InputError(f"{label}: regret is for the island auction, not {document['kind']}")
        fields = apply_overrides(document, with_options(overrides, method=method))
        problem = validate(IslandAuctionProblem, fields, label, Inputs(folder))
        method = problem.method or problem.methods[0]
        sale, bids = problem.laid_out()
        clear = partial(outcome_of, sale, method=loaded(method))
        return str(method), [_Auction(0, sale.terms, bids, bids, clear)]
    with TemporaryDirectory() as folder_of_run:
        changes = with_options(overrides, **{"auction.method": method})
        run(source, overrides=changes, runtime="local", out=folder_of_run)
        archive = Archive(folder_at(folder_of_run))
        return _of_run(archive, _market_of(archive).auction.method, samples)


def _market_of(archive: Archive) -> AuctionMarket:
    market = archive.plan.markets.get("auction")
    if not isinstance(market, AuctionMarket):
        raise InputError("regret is for the island auction, and this scenario has none")
    return market


def _of_run(archive: Archive, asked: Any, samples: int) -> tuple[str, list[_Auction]]:
    archive.require_rounds()
    market = _market_of(archive)
    if market.plug_in and not asked:
        raise InputError(
            f"this run was cleared by the rule {market.auction.method}, which is run only if you "
            f"name it: --method {market.plug_in}"
        )
    given = {"method": asked or market.auction.method}
    method = validate(_Choice, given, "regret", Inputs(Path())).method
    house = AuctionHouse(market.terms, market.lots, loaded(method), archive.scenario.seed)
    rounds = archive.head.checkpoint.rounds
    wanted = {int((n + 0.5) * rounds / min(samples, rounds)) for n in range(min(samples, rounds))}
    auctions = []
    for stored, tables in archive.batches([BIDS.name, SERVICE.name]):
        for number in sorted(wanted.intersection(stored)):
            bids, service = (take(rows, rows["round"] == number) for rows in tables.values())
            values, clear = (
                market.lots.bids(service, "values"),
                partial(house.outcome, round_number=number),
            )
            auctions.append(_Auction(number, market.terms, values, market.lots.bids(bids), clear))
    return str(method), auctions


def _best_response(sale: _Auction, network: int, trials: int) -> dict[str, Any]:
    bands = sale.terms.auction_map.bands
    own = np.flatnonzero(sale.terms.auction_map.network_of_lot == network)
    everyone, values = sale.bids.as_rows(bands), sale.values.as_rows(bands)[own]
    worth = np.column_stack([np.zeros(len(own), np.int64), values.cumsum(axis=1)])
    placed = everyone[own]

    def trial(bids: Ints) -> tuple[int, Ints]:
        everyone[own] = bids
        outcome = sale.clear(rules.Bids.of_rows(everyone))
        charges = outcome.charges[own]
        return int(worth[np.arange(len(own)), outcome.won[own]].sum() - charges.sum()), charges

    search = Search(trial, values, placed, trials)
    profit = search.profit
    search.improve()
    changed = np.flatnonzero((search.bids != placed).any(axis=1))
    return {
        "round": sale.round,
        "profit": profit / MICRO,
        "gain": (search.profit - profit) / MICRO,
        "better_bids": {
            sale.terms.places[own[row]]: (np.trim_zeros(search.bids[row], "b") / MICRO).tolist()
            for row in changed
        },
    }
