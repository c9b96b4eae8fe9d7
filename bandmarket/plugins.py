"""The interface of a market. What this module exports is public."""

from bandmarket.agents.base import Agent
from bandmarket.agents.strategies.observation import Action, DecisionError, Observation, Role, Turn
from bandmarket.broker.house import Clearing, ClearingHouse, Payments
from bandmarket.common.money import to_micro
from bandmarket.common.solver import Certificate
from bandmarket.common.streams import generator
from bandmarket.markets.base import Market, Seat
from bandmarket.markets.handover import Forecast, Holding, Spectrum
from bandmarket.protocols.rows import Column, Layout, Vocabulary
from bandmarket.scenario.members import Member, Section, Trader
from bandmarket.scenario.periods import MoneyPerPeriod
from bandmarket.scenario.world import World

__all__ = [
    "Action",
    "Agent",
    "Certificate",
    "Clearing",
    "ClearingHouse",
    "Column",
    "DecisionError",
    "Forecast",
    "Holding",
    "Layout",
    "Market",
    "Member",
    "MoneyPerPeriod",
    "Observation",
    "Payments",
    "Role",
    "Seat",
    "Section",
    "Spectrum",
    "Trader",
    "Turn",
    "Vocabulary",
    "World",
    "generator",
    "to_micro",
]
