"""Long-term awards: the auctions by which regulators sell licences."""
