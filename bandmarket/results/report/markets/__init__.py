"""A module for each market, named as the market is in a scenario, with a class `View`."""

from importlib import import_module
from importlib.util import find_spec

from bandmarket.results.report.view import MarketView


def view_of(market: str) -> type[MarketView]:
    """A market with no module here still gets its figures, its money and its map."""
    module = f"{__name__}.{market}"
    return import_module(module).View if find_spec(module) else MarketView
