"""A scenario made from real files, for `bandmarket init`."""

from bandmarket.from_sites.blueprint import Blueprint, Radii, Sources, read_sources
from bandmarket.from_sites.writing import check_destination, write_scenario

__all__ = ["Blueprint", "Radii", "Sources", "check_destination", "read_sources", "write_scenario"]
