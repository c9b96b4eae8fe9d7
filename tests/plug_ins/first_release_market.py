"""The market of release 0.1's manual, with the one line that upgrading adds."""

from collections.abc import Iterator

import numpy as np

from bandmarket.agents.base import Agent
from bandmarket.broker.house import Clearing, ClearingHouse, Payments
from bandmarket.common.money import to_micro
from bandmarket.common.streams import generator
from bandmarket.markets.base import Market, Seat
from bandmarket.protocols.rows import FLOAT, INT64, Column, Layout, Vocabulary
from bandmarket.scenario.members import Member, Section


class Licence(Section):
    """One licence is sold each round."""

    buyers: tuple[Member, ...]
    """Who wants it."""

    def members(self) -> Iterator[Member]:
        yield from self.buyers


BIDS = Layout("licence_bids", "A bid.", (Column("bid", FLOAT, "The most to pay."),), key=())
SALES = Layout("licence_sales", "The sale.", (Column("charge_micro", INT64, "The price."),))
USES = Layout("licence_uses", "Its use.", (Column("value_micro", INT64, "The true value."),))


class Buyer(Agent):
    def sense(self, turn, boards):
        self.value = generator(turn.seed, "licence", turn.agent, turn.round).uniform(0, 10)

    def orders(self, decision):
        return {BIDS.name: {"bid": [self.value]}}

    def serve(self, awards):
        won = len(awards[SALES.name]["charge_micro"])
        return {USES.name: {"value_micro": to_micro([won * self.value])}}


class SecondPrice(ClearingHouse):
    def __init__(self, seed):
        self.seed = seed

    def clear(self, round_number, orders, spread):
        agents, bids = orders[BIDS.name]["agent"], to_micro(orders[BIDS.name]["bid"])
        ties = generator(self.seed, "licence", round_number).random(len(bids))
        ranked = np.lexsort((ties, -bids))
        winner = agents[ranked[:1]]
        price = np.full(len(winner), bids[ranked[1:2]].sum())
        sale = {"agent": winner, "charge_micro": price}
        return Clearing({SALES.name: sale}, Payments(winner, price))


class LicenceMarket(Market):
    settings = Licence
    vocabulary = Vocabulary(orders=(BIDS,), awards=(SALES,), records=(USES,))
    earnings = USES.name

    def __init__(self, section, world):
        self.seed = world.seed
        self.seats = [Seat(name, "buyers", m) for m in section.members() for name in m.names]

    def agent(self, seat):
        return Buyer()

    def house(self):
        return SecondPrice(self.seed)

    def violations(self, tables):
        return ["the licence was sold twice"] if len(tables[SALES.name]["agent"]) > 1 else []
