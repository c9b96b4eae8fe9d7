"""Users' own markets: loading one, guarding it, and reading its runs without it."""
