"""The primary and secondary operators of the leasing market, and their strategies."""
