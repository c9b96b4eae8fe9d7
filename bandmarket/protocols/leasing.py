"""What is said in the leasing market."""

from bandmarket.protocols.rows import FLOAT, INT16, INT32, INT64, Column, Layout, Vocabulary

BUYING_RULES = ("min-cost", "max-profit", "random", "marginal")
PARTS_PER_MILLION = 1_000_000

_CELL = (
    Column("island", INT32, "The cell.", labels="island"),
    Column("band_type", INT16, "The kind of channel.", labels="band_type"),
)

OFFERS = Layout(
    "offers",
    "What a PNO posts in one cell and band type.",
    (
        *_CELL,
        Column("available", INT32, "Channels for lease."),
        Column("price", FLOAT, "For one channel and one round."),
        Column("quality", FLOAT, "From 0 to 1."),
    ),
    key=("island", "band_type"),
)
DEMANDS = Layout(
    "demands",
    "What an SNO asks the broker to lease for it in one cell and band type.",
    (
        *_CELL,
        Column("required", INT32, "The most channels that it wants."),
        Column("rule", INT16, "How the broker chooses among the offers.", labels="buying_rule"),
        Column("budget", FLOAT, "The most to spend; 1e9 if it has none. `min-cost` ignores it."),
        Column("selling_price", FLOAT, "A channel of quality θ earns it this times 1 - exp(-θ)."),
    ),
    key=("island", "band_type"),
)
STATED_TRAFFIC = Layout(
    "stated_traffic",
    "What the rule `marginal` values channels by. A `marginal` demand with no row here buys none.",
    (
        *_CELL,
        Column("load", FLOAT, "The load that the SNO plans for, in erlangs."),
        Column("channels", INT32, "Those that it has already."),
        Column("value_per_erlang", FLOAT, "What it says that carrying an erlang is worth."),
    ),
    key=("island", "band_type"),
)
LEASES = Layout(
    "leases",
    "Channels that an SNO leased from one PNO for the round.",
    (
        *_CELL,
        Column("pno", INT32, "The PNO.", labels="agent"),
        Column("channels", INT32, "How many."),
        Column("charge_micro", INT64, "What it pays for them."),
        Column("quality_ppm", INT32, "Their quality, in parts per million."),
    ),
)
LEASE_SALES = Layout(
    "lease_sales",
    "Channels that a PNO leased out, to all SNOs together. There is no row where it sold none.",
    (
        *_CELL,
        Column("channels", INT32, "How many."),
        Column("income_micro", INT64, "What it is paid for them."),
    ),
)
LOADS = Layout(
    "loads",
    "An operator's traffic and channels in one cell and band type.",
    (
        *_CELL,
        Column("load", FLOAT, "The true offered load, in erlangs."),
        Column("expected_load", FLOAT, "The load that it planned for."),
        Column("channels", INT32, "What it held before the trade."),
        Column("leased", INT32, "Channels that it leased; negative if it leased them out."),
        Column("leased_worth", FLOAT, "The value of traffic on those, relative to its own."),
    ),
)
LEASE_PRICES = Layout(
    "lease_prices",
    "The public prices of a channel in each cell and band type.",
    (
        *_CELL,
        Column("price_micro", INT64, "The mean price paid; 0 if nothing was leased."),
        Column("lowest_micro", INT64, "The lowest price posted; 0 if nothing was on offer."),
    ),
    by_agent=False,
)
BLOCKING = Layout(
    "blocking",
    "The share of its calls that an operator loses in one cell and band type, row for row with "
    "`loads`.",
    (
        *_CELL,
        Column("before", FLOAT, "Had it not traded, at its true load."),
        Column("promised", FLOAT, "With the leases kept exclusive, at the load it planned for."),
        Column("delivered", FLOAT, "Under the scenario's `sharing`, at everyone's true load."),
        Column("value_micro", INT64, "The true value of the traffic that it carried."),
    ),
)
LEASING = Vocabulary(
    orders=(OFFERS, DEMANDS, STATED_TRAFFIC),
    awards=(LEASES, LEASE_SALES),
    records=(LOADS,),
    boards=(LEASE_PRICES,),
)
