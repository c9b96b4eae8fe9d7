"""The networks, operators and users that trade, and their strategies."""
