"""The CDMA and DVB networks that bid in the island auction."""
