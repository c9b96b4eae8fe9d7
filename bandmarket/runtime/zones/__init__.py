"""A run whose map is split among several brokers, with the trades that one would make."""
