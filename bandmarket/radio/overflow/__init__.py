"""Blocking after a trade, when a PNO's own calls may use the channels that it leased out.

Each method is a module with a function of a `SharedCell`: `repacked`, `chain`, `printed` and
`simulate`. They are imported one by one, since each has its own heavy dependencies.
"""
