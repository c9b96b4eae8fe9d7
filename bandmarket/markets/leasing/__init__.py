"""Merchant leasing: primary operators lease spare channels to secondary ones."""
