"""The station auction: channels of several widths, sold to base stations that interfere."""
