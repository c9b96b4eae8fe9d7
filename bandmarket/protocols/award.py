"""What is said in an award of long-term licences. Money is for the licences' whole term."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bandmarket.protocols.rows import (
    COUNT,
    FLAG,
    FLOAT,
    INT32,
    INT64,
    Column,
    Layout,
    Rows,
    Vocabulary,
    row_of_entry,
)

PHASES = ("bidding", "supplementary", "assignment", "over")

_LOT = Column("lot", INT32, "Like lots: those of one band in one region.", labels="award_lot")
_PRODUCTS = Column("products", INT32, "The products.", is_list=True, labels="award_product")
_LOTS = Column("lots", INT32, "How many lots of each.", is_list=True)

ROUND_BIDS = Layout(
    "award_bids",
    "What a bidder asks for at a round's prices. A product is some like lots, or the open or the "
    "set-aside part of them.",
    (_PRODUCTS, _LOTS),
    key=(),
)
PACKAGE_BIDS = Layout(
    "package_bids",
    "A bid in the supplementary round of `cca`.",
    (_PRODUCTS, _LOTS, Column("price", FLOAT, "What is bid for the whole package.")),
)
POSITION_BIDS = Layout(
    "position_bids",
    "A winner's bid, in the assignment round, for its block to start at some place in the band.",
    (
        _LOT,
        Column("first", INT32, "That place, counted in lots from 0 at the bottom of the band."),
        Column("price", FLOAT, "What is bid."),
    ),
)
STANDINGS = Layout(
    "award_standings",
    "What a bidder alone is told after a round: its standing high bids (`smra`), its demand as "
    "applied (`clock`) or its last package (`cca`), and in the end what it has won.",
    (
        _PRODUCTS,
        _LOTS,
        Column("prices", FLOAT, "The price of a lot at which it holds each.", is_list=True),
        Column("eligibility", INT64, "Its points for the next round."),
        Column("owed_micro", INT64, "Once winners are known, what it has to pay so far."),
    ),
)
POSITION_OPTIONS = Layout(
    "position_options",
    "Before the assignment round: where a winner's block may start, if it has a choice.",
    (_LOT, Column("first", INT32, "One such place.")),
)
LICENCES = Layout(
    "award_licences",
    "A block of adjacent lots that a bidder has won.",
    (
        _LOT,
        Column("count", INT32, "How many."),
        Column("first", INT32, "The lowest one's place; -1 if there is no assignment stage."),
    ),
)
BILLS = Layout(
    "award_bills",
    "What each bidder pays, in the last round.",
    (
        Column("charge_micro", INT64, "In all."),
        Column("for_positions_micro", INT64, "The part of it that is for its blocks' places."),
    ),
)
VALUES = Layout(
    "award_values",
    "A bidder's true values of like lots, if it held no others. Recorded in the last round.",
    (_LOT, Column("values", FLOAT, "What a first lot adds, a second, and so on.", is_list=True)),
)
WINNINGS = Layout(
    "award_winnings",
    "The true value of what each bidder has won, in the last round.",
    (
        Column("value_micro", INT64, "In all."),
        Column("of_positions_micro", INT64, "The part of it that is from its blocks' places."),
    ),
)
YARDSTICKS = Layout(
    "award_yardsticks",
    "The allocation with the largest true value, in the last round. No cap or reserve limits it.",
    (
        Column("best_micro", INT64, "The bidder's value in it."),
        Column("vcg_micro", INT64, "What it would pay under VCG with true values."),
        Column("bound_micro", INT64, "No allocation is worth more than this to all bidders."),
        Column("vcg_exact", FLAG, "False if the payments rest on a search that was cut short."),
    ),
)
PRICES = Layout(
    "award_prices",
    "What all bidders are told after a round.",
    (
        Column("product", INT32, "The product.", labels="award_product"),
        Column("price_micro", INT64, "The price of a lot in the next round, or else the last."),
        Column("excess_demand", INT64, "Demand less supply, as far as `disclosure` allows."),
    ),
    by_agent=False,
)
PROGRESS = Layout(
    "award_progress",
    "Where the award stands after a round.",
    (
        Column("phase", INT32, "That of the next round.", labels="award_phase"),
        Column("cut_short", FLAG, "Whether `most_rounds` stopped prices that were still rising."),
    ),
    by_agent=False,
)
AWARD = Vocabulary(
    orders=(ROUND_BIDS, PACKAGE_BIDS, POSITION_BIDS),
    awards=(STANDINGS, POSITION_OPTIONS, LICENCES, BILLS),
    records=(VALUES, WINNINGS),
    boards=(PRICES, PROGRESS),
)


def as_lists(packages: NDArray[Any], **others: NDArray[Any]) -> Rows:
    """From a row of lots by product to the lists of those that are not 0, with `others` alike."""
    rows, products = packages.nonzero()
    counts = np.bincount(rows, minlength=len(packages)).astype(np.int32)
    lists = {"products": products.astype(np.int32), "lots": packages[rows, products].astype(INT32)}
    lists |= {name: table[rows, products] for name, table in others.items()}
    return {name + COUNT: counts for name in lists} | lists


def by_product(rows: Rows, products: int, column: str = "lots") -> NDArray[Any]:
    """The reverse of `as_lists`, for one column. A product that is listed twice is added up."""
    counts = rows["products" + COUNT]
    table = np.zeros(len(counts) * products, np.result_type(rows[column], np.int64))
    cells = row_of_entry(counts) * products + rows["products"]
    np.add.at(table, cells, rows[column].astype(table.dtype))
    return table.reshape(-1, products)
