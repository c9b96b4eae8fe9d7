"""The station auction: operators bid for channels at each base station."""
