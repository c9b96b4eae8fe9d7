"""Small scenarios in which an award comes before other markets."""

DAY = 1 / 365


def cdma_town(**award):
    """Two regions, a pair of like CDMA networks, and a DVB cell that lies in both regions."""
    return {
        "rounds": 3,
        "start_hour": 17,
        "geography": {"islands": ["A", "B", "C"]},
        "award": {
            "term_years": DAY,
            "increment": 0.6,
            "regions": {"West": ["A"], "East": ["B", "C"]},
            "bands": [{"name": "UHF", "lots": 4, "start_price": 20}],
            "bidders": [{"name": "Cell", "count": 2}, {"name": "TV"}],
            **award,
        },
        "auction": {
            "bands": 1,
            "cells": [{"name": "wide", "islands": ["A", "B"]}, {"name": "small", "islands": ["C"]}],
            "cdma": [{"name": "Cell", "count": 2}],
            "dvb": [{"name": "TV"}],
        },
    }
