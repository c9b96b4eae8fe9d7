"""The interface that every market has, and a folder for each built-in one.

These are named rather than imported, so that a command loads only the markets that it needs.
"""

MARKETS = {
    "auction": "bandmarket.markets.island_auction.market:AuctionMarket",
    "leasing": "bandmarket.markets.leasing.market:LeasingMarket",
    "stations": "bandmarket.markets.station_auction.market:StationMarket",
    "fair_share": "bandmarket.markets.fair_share.market:FairShareMarket",
    "merit": "bandmarket.markets.merit_award.market:MeritMarket",
    "award": "bandmarket.markets.award.market:AwardMarket",
}
"""By their keys in a scenario."""

PROBLEMS = {
    "island_auction": "bandmarket.markets.island_auction.problem:IslandAuctionProblem",
    "coverage": "bandmarket.markets.island_auction.coverage_problem:CoverageProblem",
    "lease": "bandmarket.markets.leasing.problem:LeaseProblem",
    "blocking": "bandmarket.markets.leasing.blocking_problem:BlockingProblem",
    "station_auction": "bandmarket.markets.station_auction.problem:StationAuctionProblem",
    "fair_share": "bandmarket.markets.fair_share.problem:FairShareProblem",
    "merit_award": "bandmarket.markets.merit_award.problem:MeritAwardProblem",
    "ahp": "bandmarket.markets.merit_award.ahp_problem:AhpProblem",
    "award": "bandmarket.markets.award.problem:AwardProblem",
    "package_auction": "bandmarket.markets.award.package_problem:PackageAuctionProblem",
}
"""By their `kind` in a file for `solve`."""

PAPERS = {
    "island-auction": "bandmarket.markets.island_auction.replication:replicate",
    "merchant-leasing": "bandmarket.markets.leasing.replication:replicate",
    "station-auction": "bandmarket.markets.station_auction.replication:replicate",
    "fair-share": "bandmarket.markets.fair_share.replication:replicate",
    "merit-award": "bandmarket.markets.merit_award.replication:replicate",
    "award": "bandmarket.markets.award.replication:replicate",
}
"""By their names for `replicate`."""
