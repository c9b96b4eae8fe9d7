"""Merchant leasing: SNOs buy channels at the PNOs' posted prices, each from the stock left."""

from bandmarket.broker.mechanisms.lease.book import RULES, Demands, Offers, Sales
from bandmarket.broker.mechanisms.lease.clearing import clear_leases

__all__ = ["RULES", "Demands", "Offers", "Sales", "clear_leases"]
