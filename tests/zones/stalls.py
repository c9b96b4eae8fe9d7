"""A user's market that declares zones: one stall on each island goes to the highest bid."""

from pathlib import Path

MARKET = """
import numpy as np
from bandmarket import plugins as bm

ISLAND = bm.Column("island", int, labels="island")
BIDS = bm.Layout("stall_bids", "", [ISLAND, bm.Column("bid", float)], key=("island",))
SALES = bm.Layout("stall_sales", "", [ISLAND, bm.Column("charge_micro", int)])
USES = bm.Layout("stall_uses", "", [ISLAND, bm.Column("value_micro", int)])
PRICES = bm.Layout("stall_prices", "", [ISLAND, bm.Column("price", float)])

class Settings(bm.Section):
    buyers: list[bm.Member]

class Buyer(bm.Agent):
    def __init__(self, islands):
        self.islands = np.arange(islands)
    def sense(self, turn, boards):
        self.values = turn.generator("value").uniform(1, 10, len(self.islands))
        prices = boards[PRICES.name]["price"] if PRICES.name in boards else 0 * self.values
        self.bids = (self.values + prices[::-1]) / 2
    def orders(self, decision):
        return {BIDS.name: {"island": self.islands, "bid": self.bids}}
    def serve(self, awards):
        won = awards[SALES.name]["island"]
        return {USES.name: {"island": won, "value_micro": bm.to_micro(self.values[won])}}

class House(bm.ClearingHouse):
    def __init__(self, islands):
        self.islands = islands
    def clear(self, round_number, orders, spread):
        rows, prices = orders[BIDS.name], np.zeros(self.islands)
        ranked = np.lexsort((-rows["bid"], rows["island"]))
        best = np.sort(ranked[np.unique(rows["island"][ranked], return_index=True)[1]])
        agent, island, paid = rows["agent"][best], rows["island"][best], rows["bid"][best]
        prices[island] = paid
        sales = {"agent": agent, "island": island, "charge_micro": bm.to_micro(paid)}
        board = {PRICES.name: {"island": np.arange(self.islands), "price": prices}}
        return bm.Clearing({SALES.name: sales}, bm.Payments(agent, bm.to_micro(paid)), board)

class Stalls(bm.Market):
    settings = Settings
    vocabulary = bm.Vocabulary([BIDS], [SALES], [USES], [PRICES])
    def agent(self, seat):
        return Buyer(len(self.world.islands))
    def house(self):
        return House(len(self.world.islands))
    def violations(self, tables):
        return []
    def zones(self):
        return np.arange(len(self.world.islands)) % 4
"""


def stalls(folder, old="", new=""):
    assert old in MARKET
    Path(folder, "stalls.py").write_text(MARKET.replace(old, new) if old else MARKET)
    market = {"use": f"{folder}/stalls.py:Stalls", "buyers": [{"name": "B", "count": 3}]}
    return {"rounds": 3, "geography": {"count": 10}, "markets": {"stalls": market}}
