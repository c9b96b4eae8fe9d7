"""Where the operators' stations stand."""

from dataclasses import dataclass

from bandmarket.common.arrays import Floats, Ints


@dataclass(frozen=True)
class StationMap:
    """The stations of all operators, each one's together."""

    names: list[str]
    agent: Ints
    weights: Floats
    island: Ints
    """Whose load profile each follows. Stations that stand on none take the islands in turn."""
    positions_km: Floats
    """Two coordinates on a plane, or three geocentric ones."""
    lon_lat: Floats | None
    of_agent: dict[str, slice]
