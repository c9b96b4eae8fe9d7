"""The networks that bid in the island auction."""
