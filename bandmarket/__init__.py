"""A distributed multi-agent market for radio spectrum. What this module exports is public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bandmarket.common.errors import BandmarketError, InputError, RunError, StrategyError
from bandmarket.common.version import VERSION

if TYPE_CHECKING:
    from bandmarket.agents.strategies.bidding import BidObservation
    from bandmarket.agents.strategies.observation import Observation
    from bandmarket.problems import solve
    from bandmarket.results.audit import Audit, audit
    from bandmarket.results.stored import Run, open_run
    from bandmarket.results.summary import Summary
    from bandmarket.runtime.driver import load_scenario, resume, run
    from bandmarket.scenario.schema import Scenario

__version__ = VERSION
__all__ = [
    "Audit",
    "BandmarketError",
    "BidObservation",
    "InputError",
    "Observation",
    "Run",
    "RunError",
    "Scenario",
    "StrategyError",
    "Summary",
    "audit",
    "load_scenario",
    "open_run",
    "resume",
    "run",
    "solve",
]

# Imported on first use, so that `--help` and Ray's workers load only what they need.
_HOMES = {
    "agents.strategies.bidding": ("BidObservation",),
    "agents.strategies.observation": ("Observation",),
    "problems": ("solve",),
    "results.audit": ("Audit", "audit"),
    "results.stored": ("Run", "open_run"),
    "results.summary": ("Summary",),
    "runtime.driver": ("load_scenario", "resume", "run"),
    "scenario.schema": ("Scenario",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
