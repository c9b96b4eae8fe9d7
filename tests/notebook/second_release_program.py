"""A program for what release 0.2 added. second_release_results.json is what it printed there."""

import dataclasses
import inspect
import json
import tempfile
from pathlib import Path

import bandmarket
from bandmarket import plugins

SCENARIOS = Path(__file__).parents[1] / "scenario/release-0.1"
EVENING = {"rounds": 4, "start_hour": 17}
OWN_CODE = """
from dataclasses import dataclass

import numpy as np

from bandmarket import AuctionResult, Buyers, SealedBids
from bandmarket import plugins as bm

def halfway(sale: SealedBids, weight: float = 0.5):
    won, vcg = sale.clear("vcg")
    return AuctionResult(won, vcg + weight * (sale.value(won) - vcg))

def smallest_first(buyers: Buyers):
    return -buyers.required

BIDS = bm.Layout("licence_bids", "A bid.", [bm.Column("bid", float)], key=())
SALES = bm.Layout("licence_sales", "The sale.", [bm.Column("charge_micro", int)])
USES = bm.Layout("licence_uses", "True value.", [bm.Column("value_micro", int)])

class Settings(bm.Section):
    buyers: list[bm.Trader]

@dataclass(frozen=True)
class Seen(bm.Observation):
    value: float

class Buyer(bm.Agent):
    def sense(self, turn, boards):
        self.value = turn.generator("value").uniform(0, 10)
        return Seen(turn, self.value)

    def orders(self, decision):
        return {BIDS.name: {"bid": decision}}

    def serve(self, awards):
        won = len(awards[SALES.name]["charge_micro"])
        return {USES.name: {"value_micro": bm.to_micro(won * self.value)}}

class SecondPrice(bm.ClearingHouse):
    def __init__(self, seed):
        self.seed = seed

    def clear(self, round_number, orders, spread):
        agents, bids = orders[BIDS.name]["agent"], bm.to_micro(orders[BIDS.name]["bid"])
        ties = bm.generator(self.seed, "licence", round_number).random(len(bids))
        ranked = np.lexsort((ties, -bids))
        winner, price = agents[ranked[:1]], bids[ranked[1:2]].sum()
        sale = {"agent": winner, "charge_micro": price}
        return bm.Clearing({SALES.name: sale}, bm.Payments(winner, price))

class Licence(bm.Market):
    settings = Settings
    vocabulary = bm.Vocabulary(orders=[BIDS], awards=[SALES], records=[USES])
    roles = {"buyers": bm.Role("buyer", Seen, {"truthful": lambda seen: seen.value})}

    def agent(self, seat):
        return Buyer()

    def house(self):
        return SecondPrice(self.world.seed)

    def violations(self, tables):
        return ["it was sold twice"] if len(tables[SALES.name]["agent"]) > 1 else []
"""


def interface():
    """Each public function's arguments, with their places and defaults; each class's members."""

    def parts(thing):
        if inspect.isfunction(thing):
            arguments = enumerate(inspect.signature(thing).parameters.values())
            return [
                f"{'keyword' if own.kind is own.KEYWORD_ONLY else place} {own.name}"
                + ("" if own.default is own.empty else f"={own.default!r}")
                for place, own in arguments
            ]
        ours = (c for c in getattr(thing, "__mro__", ()) if c.__module__.startswith("bandmarket"))
        names = (name for c in ours for name in (*vars(c), *inspect.get_annotations(c)))
        return sorted({name for name in names if not name.startswith("_")})

    return {
        f"{module.__name__}.{name}": dict.fromkeys(parts(getattr(module, name)), 1)
        for module in (bandmarket, plugins)
        for name in module.__all__
    }


def figures(summary):
    names = ("digest", "welfare", "revenue", "profit", "markets", "zones", "unsplit")
    return {name: getattr(summary, name) for name in names}


def results(folder):
    (own := folder / "own.py").write_text(OWN_CODE)
    islands, local = SCENARIOS / "two-islands.yaml", {"runtime": "local"}
    rule = {"name": f"{own}:halfway", "weight": 0.25}
    changes = EVENING | {"auction.method": rule}
    found = {"rule": figures(bandmarket.run(islands, overrides=changes, out=folder / "a", **local))}
    for replay in (False, True):
        found[f"audit {replay}"] = dataclasses.asdict(bandmarket.audit(folder / "a", replay=replay))
    regret = bandmarket.regret(folder / "a", method="pay-as-bid", market="auction", samples=1)
    found["regret"] = {row["name"]: round(row["regret"], 3) for row in regret["agents"]}

    changes = {"rounds": 2, "start_hour": 17, "leasing.priority": f"{own}:smallest_first"}
    leasing = bandmarket.run(SCENARIOS / "leasing.yaml", overrides=changes, **local)
    found["priority"] = figures(leasing)
    changes = EVENING | {"auction.cells": [], "auction.dvb": []}
    found["zones"] = figures(bandmarket.run(islands, overrides=changes, zones=2, **local))

    buyers = [{"name": "buyer", "count": 3}]
    market = {"rounds": 4, "markets": {"licence": {"use": f"{own}:Licence", "buyers": buyers}}}
    found["market"] = figures(bandmarket.run(market, **local))
    found["check"] = bandmarket.check_market(market, **local)
    env = bandmarket.parallel_env(market, controlled=["buyer-1"])
    seen, found["episode"] = env.reset(seed=3)[0], []
    while env.agents:
        seen, rewards, *_ = env.step({"buyer-1": seen["buyer-1"]["value"]})
        shown = {name: field.tolist() for name, field in seen["buyer-1"].items()}
        found["episode"].append([shown, rewards, env.digest])

    options = {"seeds": 2, "overrides": EVENING, **local}
    sweeps = (
        bandmarket.sweep(islands, {"auction.bands": [2]}, out=folder / "b", fresh=fresh, **options)
        for fresh in (False, False, True)
    )
    found["reuse"] = [[sweep["ran"], sweep["reused"]] for sweep in sweeps]
    contest = bandmarket.tournament(islands, ["truthful", "ring"], search_runs=8, **options)
    found["tournament"] = {key: contest[key] for key in ("runs", "equilibria", "profiles")}
    return json.loads(json.dumps(found | {"interface": interface()}))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print(json.dumps(results(Path(name))))
