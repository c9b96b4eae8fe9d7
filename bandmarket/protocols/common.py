"""The tables that every run has, whatever its markets."""

from bandmarket.protocols.rows import FLAG, FLOAT, INT32, INT64, TEXT, Column, Layout

BROKER = "(broker)"
"""The seller's account. It follows the agents in the list that `agent` columns index."""

_MARKET = Column("market", INT32, "The market.", labels="market")

CHARGES = Layout(
    "charges",
    "The ledger: what each account paid in a market. Every round sums to zero.",
    (_MARKET, Column("charge_micro", INT64, "Paid, or received if negative.")),
)
REJECTIONS = Layout(
    "rejections",
    "Orders that the broker refused. The agent is `(broker)` if the sender is not known.",
    (
        Column("kind", TEXT, "The kind of order."),
        Column("place", TEXT, "What the row was for; empty if a whole message was refused."),
        Column("reason", TEXT, "Why."),
    ),
)
FAULTS = Layout(
    "faults",
    "Rounds that an agent sat out because its strategy failed.",
    (Column("message", TEXT, "What failed, and on which line."),),
)
SOLVES = Layout(
    "solves",
    "How good each optimised outcome is.",
    (
        _MARKET,
        Column("status", TEXT, "`optimal` if proved, else `feasible`."),
        Column("objective", FLOAT, "What the outcome is worth, in the market's own measure."),
        Column("bound", FLOAT, "No outcome is worth more."),
        Column("gap", FLOAT, "The share of the bound that the outcome may be short of."),
        Column("payments_exact", FLAG, "False if payments rest on an unproved optimum."),
        Column("note", TEXT, "Anything else that the solver has to say."),
    ),
    by_agent=False,
)
COMMON_LAYOUTS = (CHARGES, REJECTIONS, FAULTS, SOLVES)
