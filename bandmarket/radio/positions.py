"""Points in space, in kilometres."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def hexagonal_km(count: int, spacing_km: float) -> NDArray[np.float64]:
    """The `count` points of a hexagonal lattice nearest the origin, nearest first."""
    reach = int(count**0.5 * 0.62) + 2
    column, row = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    # Whole numbers, so that the order is the same on every machine.
    nearest = np.argsort(column**2 + column * row + row**2, kind="stable")[:count]
    column, row = column[nearest], row[nearest]
    return spacing_km * np.column_stack([column + row / 2, row * 3**0.5 / 2, np.zeros(count)])


def geocentric_km(lon: ArrayLike, lat: ArrayLike) -> NDArray[np.float64]:
    """Earth-centred coordinates. A chord is within 0.03% of the ground distance up to 500 km."""
    from pyproj import Transformer

    to_geocentric = Transformer.from_pipeline("+proj=cart +ellps=WGS84")
    return np.column_stack(to_geocentric.transform(lon, lat, np.zeros(np.shape(lon)))) / 1000
