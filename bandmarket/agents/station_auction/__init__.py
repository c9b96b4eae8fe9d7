"""The operators that bid in the station auction."""
