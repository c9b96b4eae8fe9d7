"""Pure functions: bids in, outcome out."""
