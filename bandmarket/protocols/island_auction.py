"""What is said in the island auction."""

from bandmarket.protocols.rows import FLOAT, INT16, INT32, INT64, Column, Layout, Vocabulary

_PLACE = Column("place", INT32, "An island, or for DVB a cell.", labels="place")

BIDS = Layout(
    "bids",
    "A network's offer for bands in one place.",
    (_PLACE, Column("bids", FLOAT, "For a first band, a second, and so on; never rising.", True)),
    key=("place",),
)
AWARDS = Layout(
    "awards",
    "The bands that a network won in one place. There is no row where it won none.",
    (
        _PLACE,
        Column("bands", INT16, "The bands, numbered from 0.", is_list=True),
        Column("charge_micro", INT64, "What it pays for them."),
    ),
)
SERVICE = Layout(
    "service",
    "What a network sensed in one place, and what it served with the bands that it won.",
    (
        _PLACE,
        Column(
            "terminals", INT32, "Terminals or viewers that asked for service; 0 for LTE and NR."
        ),
        Column("served", INT32, "Terminals that got it."),
        Column("value_micro", INT64, "The true value of the service given, less any retuning."),
        Column("values", FLOAT, "The true value of a first band, a second, and so on.", True),
    ),
)
SPECTRUM_USE = Layout(
    "spectrum_use",
    "What a network's own spectrum earned in one place, and what it spent on retuning. A run has "
    "this table if it has LTE or NR networks, held bands, longer terms or a cost of retuning.",
    (
        _PLACE,
        Column("held_micro", INT64, "The value of what it would have served without bands won."),
        Column("retuned", INT32, "The bands that it has, and did not have in the round before."),
        Column("retuning_micro", INT64, "What those cost to put on air."),
    ),
)
TRAFFIC = Layout(
    "traffic",
    "The traffic and the customers of an LTE or NR network's sites on one island.",
    (
        _PLACE,
        Column("offered_gb", FLOAT, "What customers wanted to download."),
        Column("carried_gb", FLOAT, "What was carried, on held spectrum and on the bands won."),
        Column("customers", FLOAT, "Its share of the residents whose strongest site is here."),
        Column("covered", FLOAT, "Those of them whom some of its spectrum reaches."),
        Column("covered_by_sale", FLOAT, "Those whom it reaches at the frequency on sale."),
    ),
)
RATES = Layout(
    "rates",
    "The rates that the users of an LTE or NR network had in one region.",
    (
        Column("place", INT32, "The region's first island.", labels="place"),
        Column(
            "gigabytes",
            FLOAT,
            "Offered traffic by rate: under 1 kbit/s, and then in 20 equal steps to a decade.",
            is_list=True,
        ),
    ),
)
PRICES = Layout(
    "prices",
    "The public price of a band on each island.",
    (
        Column("island", INT32, "The island.", labels="island"),
        Column("price_micro", INT64, "The mean charge for a band there."),
    ),
    by_agent=False,
)
AUCTION = Vocabulary(
    orders=(BIDS,),
    awards=(AWARDS,),
    records=(SERVICE, SPECTRUM_USE, TRAFFIC, RATES),
    boards=(PRICES,),
)
