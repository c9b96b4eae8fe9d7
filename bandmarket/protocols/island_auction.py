"""What is said in the island auction."""

from bandmarket.protocols.rows import FLOAT, INT16, INT32, INT64, Column, Layout, Vocabulary

_PLACE = Column("place", INT32, "An island (CDMA) or a cell (DVB).", labels="place")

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
        Column("terminals", INT32, "Terminals that asked for service, viewers included."),
        Column("served", INT32, "Terminals that got it."),
        Column("value_micro", INT64, "The true value of the service given."),
        Column("values", FLOAT, "The true value of a first band, a second, and so on.", True),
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
AUCTION = Vocabulary(orders=(BIDS,), awards=(AWARDS,), records=(SERVICE,), boards=(PRICES,))
