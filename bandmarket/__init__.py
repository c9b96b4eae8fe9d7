"""A distributed multi-agent market for radio spectrum. What this module exports is public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bandmarket.common import kernel_cache as _kernel_cache
from bandmarket.common.errors import BandmarketError, InputError, RunError, StrategyError
from bandmarket.common.version import VERSION

if TYPE_CHECKING:
    from bandmarket.agents.award.observation import AwardObservation, PackageOffers, PositionOffers
    from bandmarket.agents.leasing.buying import BuyObservation, Demand
    from bandmarket.agents.leasing.pricing import Offer, PriceObservation
    from bandmarket.agents.strategies.bidding import BidObservation
    from bandmarket.agents.strategies.observation import Observation
    from bandmarket.common.result import Result
    from bandmarket.display.pictures import report
    from bandmarket.from_sites.api import init
    from bandmarket.from_sites.made import MadeScenario
    from bandmarket.lab.catalogues import examples, strategies
    from bandmarket.lab.comparisons import compare
    from bandmarket.lab.conformance import check_market
    from bandmarket.lab.learning import gym_env, parallel_env, vector_env
    from bandmarket.lab.learning.policies import as_strategy
    from bandmarket.lab.regrets import regret
    from bandmarket.lab.replication import replicate
    from bandmarket.lab.scaling import scale
    from bandmarket.lab.strategy_check import check_strategy
    from bandmarket.lab.sweeps import sweep
    from bandmarket.lab.tournaments import tournament
    from bandmarket.markets.island_auction.sealed_bids import AuctionResult, SealedBids
    from bandmarket.markets.leasing.own_rule import Buyers
    from bandmarket.markets.schema import Scenario
    from bandmarket.markets.solving import solve
    from bandmarket.results.audit import Audit, audit
    from bandmarket.results.export import export
    from bandmarket.results.stored import Run, open_run
    from bandmarket.results.summary import Summary
    from bandmarket.runtime.cluster import stop_ray
    from bandmarket.runtime.driver import load_scenario, resume, run

_kernel_cache.install()

__version__ = VERSION
__all__ = [
    "AuctionResult",
    "Audit",
    "AwardObservation",
    "BandmarketError",
    "BidObservation",
    "BuyObservation",
    "Buyers",
    "Demand",
    "InputError",
    "MadeScenario",
    "Observation",
    "Offer",
    "PackageOffers",
    "PositionOffers",
    "PriceObservation",
    "Result",
    "Run",
    "RunError",
    "Scenario",
    "SealedBids",
    "StrategyError",
    "Summary",
    "as_strategy",
    "audit",
    "check_market",
    "check_strategy",
    "compare",
    "examples",
    "export",
    "gym_env",
    "init",
    "load_scenario",
    "open_run",
    "parallel_env",
    "regret",
    "replicate",
    "report",
    "resume",
    "run",
    "scale",
    "solve",
    "stop_ray",
    "strategies",
    "sweep",
    "tournament",
    "vector_env",
]

# Imported on first use, so that `--help` and Ray's workers load only what they need.
_HOMES = {
    "agents.award.observation": ("AwardObservation", "PackageOffers", "PositionOffers"),
    "agents.strategies.bidding": ("BidObservation",),
    "agents.leasing.buying": ("BuyObservation", "Demand"),
    "agents.strategies.observation": ("Observation",),
    "agents.leasing.pricing": ("Offer", "PriceObservation"),
    "from_sites.api": ("init",),
    "from_sites.made": ("MadeScenario",),
    "lab.strategy_check": ("check_strategy",),
    "lab.comparisons": ("compare",),
    "lab.conformance": ("check_market",),
    "markets.island_auction.sealed_bids": ("AuctionResult", "SealedBids"),
    "markets.leasing.own_rule": ("Buyers",),
    "common.result": ("Result",),
    "display.pictures": ("report",),
    "lab.catalogues": ("examples", "strategies"),
    "lab.replication": ("replicate",),
    "lab.scaling": ("scale",),
    "results.export": ("export",),
    "runtime.cluster": ("stop_ray",),
    "lab.regrets": ("regret",),
    "lab.learning": ("gym_env", "parallel_env", "vector_env"),
    "lab.learning.policies": ("as_strategy",),
    "lab.sweeps": ("sweep",),
    "lab.tournaments": ("tournament",),
    "markets.solving": ("solve",),
    "results.audit": ("Audit", "audit"),
    "results.stored": ("Run", "open_run"),
    "results.summary": ("Summary",),
    "runtime.driver": ("load_scenario", "resume", "run"),
    "markets.schema": ("Scenario",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
