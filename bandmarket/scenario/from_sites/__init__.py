"""A scenario made from real files, for `bandmarket init`."""

from bandmarket.scenario.from_sites.blueprint import Blueprint, Radii, Sources, draw_up
from bandmarket.scenario.from_sites.writing import check_destination, write_scenario

__all__ = ["Blueprint", "Radii", "Sources", "check_destination", "draw_up", "write_scenario"]
