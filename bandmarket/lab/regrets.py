"""How much each network of the island auction could have gained by bidding otherwise."""

from collections.abc import Callable, Iterator, Mapping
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
from bandmarket.common.validation import require_known, validate
from bandmarket.lab.best_response import Search
from bandmarket.markets.island_auction import rules
from bandmarket.markets.island_auction.market import AuctionMarket
from bandmarket.markets.island_auction.problem import IslandAuctionProblem
from bandmarket.protocols.island_auction import BIDS, SERVICE
from bandmarket.protocols.rows import take
from bandmarket.readers.documents import read_document
from bandmarket.results.folders import folder_at
from bandmarket.results.stored import Archive
from bandmarket.runtime.driver import Progress, run


@dataclass(frozen=True)
class Sale:
    """One round as it was bid, which can be cleared again."""

    round: int
    auction_map: rules.AuctionMap
    networks: list[str]
    places: list[str]
    values: rules.Bids
    bids: rules.Bids
    clear: Callable[[rules.Bids], rules.Outcome]


def regret(
    source: str | PathLike[str] | Mapping[str, Any] | None = None,
    *,
    method: str | None = None,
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
    require_known([method or rules.METHODS[0]], rules.METHODS, "method")
    method, sales = _sales(source, method, samples, overrides or {})
    agents = []
    for network, name in enumerate(sales[0].networks):
        found = [_best_response(sale, network, trials) for sale in sales]
        profit, gain = (sum(each[key] for each in found) / len(found) for key in ("profit", "gain"))
        best = max(found, key=lambda each: each["gain"])
        agents.append({"name": name, "profit": profit, "regret": gain, "largest": best})
        if progress:
            progress(network + 1, len(sales[0].networks))
    return {"method": method, "rounds": [sale.round for sale in sales], "agents": agents}


def _sales(
    source: Any, method: str | None, samples: int, overrides: Mapping[str, Any]
) -> tuple[str, list[Sale]]:
    named = isinstance(source, str | PathLike)
    if named and ("://" in str(source) or Path(source).is_dir()):
        if overrides:
            raise InputError("a stored run cannot be changed; drop --set")
        return _of_run(Archive(folder_at(source)), method, samples)
    document = read_document(Path(source)) if named and Path(source).is_file() else source
    if isinstance(document, Mapping) and "kind" in document:
        label = str(source) if named else "problem"
        if document["kind"] != "island_auction":
            raise InputError(f"{label}: regret is for the island auction, not {document['kind']}")
        problem = validate(IslandAuctionProblem, apply_overrides(document, overrides), label)
        method = method or problem.method or problem.methods[0]
        require_known([method], rules.METHODS, "method")
        networks, places, auction_map, bids = problem.laid_out()
        clear = partial(problem.clear, auction_map, method=method)
        return method, [Sale(0, auction_map, networks, places, bids, bids, clear)]
    with TemporaryDirectory() as folder:
        changes = with_options(overrides, **{"auction.method": method})
        run(source, overrides=changes, runtime="local", out=folder)
        return _of_run(Archive(folder_at(folder)), method, samples)


def _of_run(archive: Archive, method: str | None, samples: int) -> tuple[str, list[Sale]]:
    archive.require_rounds()
    market = archive.plan.markets.get("auction")
    if not isinstance(market, AuctionMarket):
        raise InputError("regret is for the island auction, and this scenario has none")
    method = method or market.auction.method
    rounds = archive.head.checkpoint.rounds
    wanted = {int((n + 0.5) * rounds / min(samples, rounds)) for n in range(min(samples, rounds))}
    return method, list(_rounds_of(archive, market, method, wanted))


def _rounds_of(
    archive: Archive, market: AuctionMarket, method: str, wanted: set[int]
) -> Iterator[Sale]:
    lots, house = market.lots, market.house()
    places = [market.labels["place"][place] for place in lots.place]
    for rounds, tables in archive.batches([BIDS.name, SERVICE.name]):
        for number in sorted(wanted.intersection(rounds)):
            bids, service = (take(rows, rows["round"] == number) for rows in tables.values())
            yield Sale(
                number,
                lots.auction_map,
                market.auction.agent_names,
                places,
                lots.bids(service, "values"),
                lots.bids(bids),
                partial(house.outcome, round_number=number, method=method),
            )


def _best_response(sale: Sale, network: int, trials: int) -> dict[str, Any]:
    bands = sale.auction_map.bands
    own = np.flatnonzero(sale.auction_map.network_of_lot == network)
    everyone, values = _as_rows(sale.bids, bands), _as_rows(sale.values, bands)[own]
    worth = np.column_stack([np.zeros(len(own), np.int64), values.cumsum(axis=1)])
    placed = everyone[own]

    def trial(bids: Ints) -> tuple[int, Ints]:
        everyone[own] = bids
        positive = everyone > 0
        outcome = sale.clear(rules.Bids(positive.sum(axis=1, dtype=np.int32), everyone[positive]))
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
            sale.places[own[row]]: (np.trim_zeros(search.bids[row], "b") / MICRO).tolist()
            for row in changed
        },
    }


def _as_rows(bids: rules.Bids, bands: int) -> Ints:
    rows = np.zeros((len(bids.counts), bands), np.int64)
    rows[np.arange(bands) < bids.counts[:, None]] = bids.amounts
    return rows
