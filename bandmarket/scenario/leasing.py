"""Keeps working an import that the manual of release 0.1 shows."""

from bandmarket.markets.leasing.settings import Leasing

__all__ = ["Leasing"]
