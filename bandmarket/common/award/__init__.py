"""What both sides of a long-term award know: its rules, and what is said between rounds.

A *category* is some like lots, of one band in one region. A *product* is what has a price: a
category, or the open or the set-aside part of one. Money is in whole micro-units.
"""
