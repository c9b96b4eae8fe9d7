"""The rules of each format, as pure functions."""
