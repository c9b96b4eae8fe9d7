"""What is said in the station auction."""

from bandmarket.protocols.rows import FLOAT, INT32, INT64, Column, Layout, Vocabulary

NO_BUNDLE = -1

_STATION = Column("station", INT32, "The station, as `OPERATOR/SITE`.", labels="station")
_TYPE = Column("channel_type", INT32, "The type of channel.", labels="channel_type")

STATION_BIDS = Layout(
    "station_bids",
    "An operator's offer for any channels of one type at one station.",
    (
        _STATION,
        _TYPE,
        Column("bids", FLOAT, "For a first channel, a second, and so on; never rising.", True),
    ),
    key=("station", "channel_type"),
)
BUNDLE_BIDS = Layout(
    "bundle_bids",
    "One price for all of some channels: a super-channel, or a package across stations.",
    (
        Column("bundle", INT32, "The operator's own number for it, from 0."),
        Column("price", FLOAT, "For all of the channels."),
        Column("stations", INT32, "The station of each channel.", True, "station"),
        Column("channel_types", INT32, "The type of each channel.", True, "channel_type"),
        Column(
            "channels",
            INT32,
            "The number of each channel, from 0. If this is empty the broker chooses them, side by "
            "side at each station, and the price replaces the first of its `station_bids`.",
            is_list=True,
        ),
    ),
)
GRANTS = Layout(
    "grants",
    "The channels of one type that one bid won at one station.",
    (
        _STATION,
        _TYPE,
        Column("bundle", INT32, "The bundle that won them, or -1 for a row of `station_bids`."),
        Column("channels", INT32, "Channel c of width w covers [cw, (c + 1)w).", is_list=True),
        Column("charge_micro", INT64, "The bid. A bundle's is shared evenly among its channels."),
    ),
)
STATION_SERVICE = Layout(
    "station_service",
    "The traffic of one type at one station, and how much of it the channels won could carry.",
    (
        _STATION,
        _TYPE,
        Column("offered_erlangs", FLOAT, "The load."),
        Column("channels_needed", INT32, "For the operator's target blocking, within its limit."),
        Column("channels_won", INT32, "Those in bundles included."),
        Column("carried_erlangs", FLOAT, "The load less what Erlang B loses."),
        Column("value_micro", INT64, "The true value of that, with the premium of bundles won."),
    ),
)
CHANNEL_PRICES = Layout(
    "channel_prices",
    "The public price of a channel of each type.",
    (
        _TYPE,
        Column("sold", INT32, "Channels granted, over all stations."),
        Column("price_micro", INT64, "The mean charge for one, or 0 if none was sold."),
    ),
    by_agent=False,
)
STATIONS = Vocabulary(
    orders=(STATION_BIDS, BUNDLE_BIDS),
    awards=(GRANTS,),
    records=(STATION_SERVICE,),
    boards=(CHANNEL_PRICES,),
)
