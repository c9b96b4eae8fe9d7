"""Bidders for long-term licences: their values, demand and strategies."""
