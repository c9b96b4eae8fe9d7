"""The tables of an answer from `solve`, whose order and columns do not depend on the outcome."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa

Columns = Mapping[str, pa.DataType]
_TEXT, _REAL, _WHOLE = pa.string(), pa.float64(), pa.int64()
_PAYMENTS = {"name": _TEXT, "payments": _REAL}
_OF_POINTS = {"sinr_db": _REAL, "path_loss_db": _REAL, "site": _WHOLE, "bits_per_hz": _REAL}

# By kind of problem: its main table, and then any other that may be empty or have an empty column.
TABLES: dict[str, dict[str, Columns]] = {
    "island_auction": {
        "licences": {
            "network": _TEXT,
            "island": _TEXT,
            "cell": _TEXT,
            "bands": pa.list_(_WHOLE),
            "charge": _REAL,
        },
        "payments": _PAYMENTS,
    },
    "coverage": {"points": _OF_POINTS},
    "lease": {"borrowed": {"name": _TEXT, "borrowed": _WHOLE}},
    "blocking": {"blocking": {"name": _TEXT, "blocking": _REAL}},
    "station_auction": {
        "grants": {"station": _TEXT, "channel_type": _TEXT, "channels": pa.list_(_WHOLE)},
        "packages": {"packages": _TEXT},
        "violations": {"violations": _TEXT},
    },
    "fair_share": {"channels": {"name": _TEXT, "channels": pa.list_(_WHOLE)}},
    "merit_award": {
        "awards": {},
        "consistency": {
            "comparison": _TEXT,
            "consistency_ratio": _REAL,
            "random_index": _REAL,
            "most_at_odds": _TEXT,
        },
        "what_if": {
            "criterion": _TEXT,
            **dict.fromkeys(["weight", "low", "high"], _REAL),
            **dict.fromkeys(["packets_below", "packets_above"], _TEXT),
        },
    },
    "ahp": {"weights": {"name": _TEXT, "weights": _REAL}},
    "package_auction": {
        "winners": {"bidder": _TEXT, "lots": pa.list_(_TEXT), "price": _REAL, "payment": _REAL},
        "payments": _PAYMENTS,
        "unsold": {"unsold": _TEXT},
    },
    "award": {
        "licences": {"bidder": _TEXT, "lot": _TEXT, "count": _WHOLE, "first": _WHOLE},
        "unsold": {"name": _TEXT, "unsold": _WHOLE},
    },
}


def parts_of(solution: Mapping[str, Any]) -> dict[str, Any]:
    """Its fields, the main table first, with those that are no plain table laid out as one."""
    parts = dict(solution)
    if parts["kind"] == "coverage":
        points = zip(*(parts[key] for key in _OF_POINTS), strict=True)
        parts["points"] = [dict(zip(_OF_POINTS, point, strict=True)) for point in points]
    if parts["kind"] == "station_auction":
        parts["grants"] = [
            {"station": station, "channel_type": kind, "channels": channels}
            for station, by_type in parts["grants"].items()
            for kind, channels in by_type.items()
        ]
    main = next(iter(TABLES[parts["kind"]]))
    return {main: parts[main]} | parts
