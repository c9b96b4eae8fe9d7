"""Merchant leasing: SNOs buy channels at the PNOs' posted prices, each from the stock left."""

from bandmarket.markets.leasing.rules.book import RULES, Demands, Offers, Sales, Traffic
from bandmarket.markets.leasing.rules.clearing import clear_leases

__all__ = ["RULES", "Demands", "Offers", "Sales", "Traffic", "clear_leases"]
