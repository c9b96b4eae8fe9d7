"""Blocking after a trade, when a PNO's own calls may use the channels that it leased out.

Each method is a module with a function of a `SharedCell`: `repacked`, `chain`, `printed` and
`simulate`. Each also has `require_fit`, which refuses a cell that is too large for it. They are
imported one by one, since each has its own heavy dependencies.
"""
