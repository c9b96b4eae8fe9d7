"""Each market's parts, put together: its section, its messages, its agents and its house."""

# By scenario key. Named rather than imported, so that a run loads only the markets that it has.
MARKETS = {
    "auction": "bandmarket.markets.auction:AuctionMarket",
    "leasing": "bandmarket.markets.leasing:LeasingMarket",
    "stations": "bandmarket.markets.stations:StationMarket",
    "fair_share": "bandmarket.markets.fair_share:FairShareMarket",
    "merit": "bandmarket.markets.merit:MeritMarket",
}
