"""How agents bid, price and buy: the built-in strategies, and the means to run users' own."""
