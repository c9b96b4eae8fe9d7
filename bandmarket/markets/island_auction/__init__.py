"""The island auction: CDMA and DVB networks bid for bands, island by island."""
