"""A scenario made from real files or tables, for `init`."""
