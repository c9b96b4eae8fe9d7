"""Winners among interfering cells.

Bands are alike, so an allocation is a choice, for each band, of a set of cells that can share it.
The solver counts how often each set is used and so never meets the bands' symmetry.
"""
