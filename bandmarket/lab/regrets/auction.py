"""A network's best bids in one round of the island auction."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.errors import InputError
from bandmarket.common.money import MICRO
from bandmarket.common.validation import Schema, validate
from bandmarket.lab.regrets.bid_search import Result, Search
from bandmarket.lab.regrets.rivals import bids_to_beat
from bandmarket.lab.regrets.sampling import Subject, tables_of
from bandmarket.markets.island_auction import rules
from bandmarket.markets.island_auction.clearing import AuctionHouse
from bandmarket.markets.island_auction.market import AuctionMarket
from bandmarket.markets.island_auction.own_rule import outcome_of
from bandmarket.markets.island_auction.problem import IslandAuctionProblem, loaded
from bandmarket.markets.island_auction.rules.groups import linked_parts
from bandmarket.markets.island_auction.sale import Terms
from bandmarket.markets.island_auction.settings import Method
from bandmarket.protocols.island_auction import BIDS, SERVICE
from bandmarket.readers.inputs import Inputs
from bandmarket.results.archive import Archive
from bandmarket.scenario.choices import RuleChoice


@dataclass(frozen=True)
class _Round:
    """One round as it was bid, which can be cleared again."""

    number: int
    terms: Terms
    method: str | RuleChoice
    values: rules.Bids
    bids: rules.Bids
    clear: Callable[[rules.Bids], rules.Outcome]

    @cached_property
    def has_closed_form(self) -> Bools:
        """The lots on islands under no cell, if what is bid there changes no charge elsewhere."""
        layout = self.terms.auction_map
        if not isinstance(self.method, str):
            return np.zeros(layout.lots, np.bool_)
        component = layout.component_of_lot
        if self.method == "core":
            # What a network pays above VCG depends on all its bids, and on those of its rivals.
            size = layout.networks + layout.components
            _, part = linked_parts(size, layout.network_of_lot, layout.networks + component)
            component = part[layout.network_of_lot]
        return ~np.isin(component, component[layout.first_cell :])


class _Choice(Schema):
    method: Method


def of_problem(problem: IslandAuctionProblem) -> tuple[str, list[Subject]]:
    method = problem.method or problem.methods[0]
    sale, bids = problem.laid_out()
    clear = partial(outcome_of, sale, method=loaded(method))
    return str(method), _subjects([_Round(0, sale.terms, method, bids, bids, clear)])


def of_run(
    archive: Archive, market: AuctionMarket, asked: Any, numbers: Sequence[int]
) -> tuple[str, list[Subject]]:
    if market.auction.term_rounds > 1 or market.auction.retuning_cost:
        raise InputError(
            "regret judges a bid by its own round, and with auction.term_rounds or "
            "auction.retuning_cost a bid also decides later ones; run a tournament instead"
        )
    given = {"method": asked or market.auction.method}
    method = validate(_Choice, given, "regret", Inputs(Path())).method
    house = AuctionHouse(market.terms, market.lots, loaded(method), archive.scenario.seed)
    rounds = [
        _Round(
            number,
            market.terms,
            method,
            market.lots.bids(tables[SERVICE.name], "values"),
            market.lots.bids(tables[BIDS.name]),
            partial(house.outcome, round_number=number),
        )
        for number, tables in tables_of(archive, [BIDS.name, SERVICE.name], numbers)
    ]
    return str(method), _subjects(rounds)


def _subjects(rounds: Sequence[_Round]) -> list[Subject]:
    return [
        Subject(name, "network", [partial(_best_response, sale, network) for sale in rounds])
        for network, name in enumerate(rounds[0].terms.networks)
    ]


def _best_response(sale: _Round, network: int, trials: int) -> dict[str, Any]:
    layout = sale.terms.auction_map
    own = np.flatnonzero(layout.network_of_lot == network)
    everyone, values = sale.bids.as_rows(layout.bands), sale.values.as_rows(layout.bands)[own]
    worth = np.column_stack([np.zeros(len(own), np.int64), values.cumsum(axis=1)])
    placed = everyone[own]

    def trial(bids: Ints) -> Result:
        everyone[own] = bids
        outcome = sale.clear(rules.Bids.of_rows(everyone))
        won, charges = outcome.won[own], outcome.charges[own]
        profits = worth[np.arange(len(own)), won] - charges
        return Result(profits, won, charges, outcome.payments_exact)

    to_beat = bids_to_beat(layout, everyone, network, sale.terms.reserve_micro)
    search = Search(trial, values, placed, to_beat, trials)
    as_bid, truthful = search.best, search.attempt(values)
    # Under VCG no bid earns more than the truth, provided that every optimum is proved.
    exact = sale.method == "vcg" and as_bid.proved and truthful.proved
    if not exact:
        searched = np.flatnonzero(~sale.has_closed_form[own])
        # Scaling comes first, since it cannot bring back a bid that was dropped.
        search.improve(searched, near_rivals=False)
        search.outbid_rivals(layout.component_of_lot[own])
        search.improve(searched, near_rivals=True)
        exact = not len(searched)
    changed = np.flatnonzero((search.bids != placed).any(axis=1))
    return {
        "round": sale.number,
        "profit": as_bid.profit / MICRO,
        "gain": (search.best.profit - as_bid.profit) / MICRO,
        "exact": bool(exact),
        "better_bids": {
            sale.terms.places[own[row]]: (np.trim_zeros(search.bids[row], "b") / MICRO).tolist()
            for row in changed
        },
    }
