"""Which sector serves each point, and at what SINR, when all sites use the same bands."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandmarket.radio.mobile import draws
from bandmarket.radio.mobile.antenna import level_directions, sector_gains
from bandmarket.radio.mobile.links import (
    Points,
    Propagation,
    Reception,
    Sites,
    full_sum,
    linear,
    links_between,
)

Floats = NDArray[np.float64]
Summation = Callable[[Propagation, Sites, Points], Reception]

HIGHEST_SINR_DB = 200.0
"""Stands for the infinite SINR of a point with neither noise nor interference."""
_FEW_LINKS = 5_000_000  # summed in about the time that loading the kernel takes


class LinkBudget(NamedTuple):
    propagation: Propagation
    power_over_noise_db: float
    """A sector's power over the receiver's noise in the same width; infinite without noise."""
    antenna_gain_db: float
    indoor_share: float
    indoor_loss_db: float


class Coverage(NamedTuple):
    """An entry for each point."""

    site: NDArray[np.int64]
    """The serving site. Sites at one position are one site, known by the first of them."""
    sector: NDArray[np.int64]
    sinr_db: Floats
    path_loss_db: Floats
    """To the serving site, with shadowing, and without the antenna or the building."""
    coupling_loss_db: Floats
    """The path loss and the building's loss, less the antenna's gain towards the point."""
    distance_km: Floats
    indoors: NDArray[np.bool_]
    in_range: NDArray[np.bool_]
    """Whether the serving site is at a distance for which the path loss model is stated."""
    error_db: Floats
    """A bound on how far `sinr_db` is from what the sum over every site would give."""


def distinct_sites(sites_km: Floats) -> NDArray[np.int64]:
    """The first site at each position, in an order that depends on the positions alone."""
    return np.unique(draws.millimetres(sites_km), axis=0, return_index=True)[1]


def cover(
    budget: LinkBudget,
    sites_km: Floats,
    points_km: Floats,
    key: int,
    summation: Summation | None = None,
) -> Coverage:
    """Positions are rows of three, on the plane z = 0 or earth-centred. There must be a site.

    Without a `summation`, the size of the problem decides between the full and the indexed sum.
    """
    propagation = budget.propagation
    on_earth = bool(sites_km[:, 2].any() or points_km[:, 2].any())
    distinct = distinct_sites(sites_km)
    sites_km = sites_km[distinct]
    site_bits, point_bits = (
        draws.bits_at(sites_km, key, "site"),
        draws.bits_at(points_km, key, "point"),
    )
    bearing = 2 * np.pi * draws.uniform(site_bits)
    sites = Sites(sites_km, site_bits, level_directions(sites_km, bearing, on_earth))
    indoors = draws.uniform(point_bits) < budget.indoor_share
    # A wall weakens every site alike, which comes to the same as more noise.
    extra_loss_db = indoors * budget.indoor_loss_db - budget.antenna_gain_db
    points = Points(points_km, point_bits, linear(extra_loss_db - budget.power_over_noise_db))

    summation = summation or _summation_for(len(sites_km) * len(points_km))
    reception = summation(propagation, sites, points)

    serving = Sites._make(field[reception.site] for field in sites)
    links = links_between(propagation, serving, points)
    path_gain, antenna = linear(-links.loss_db), sector_gains(links.cosine, propagation.sectors)
    unwanted = reception.other_sites + path_gain * antenna.others + points.noise
    unwanted = np.maximum(unwanted, np.finfo(float).tiny)
    sinr_db = 10 * (np.log10(path_gain * antenna.best) - np.log10(unwanted))
    to_right = level_directions(sites_km, bearing + np.pi / 2, on_earth)[reception.site]
    sine = np.einsum("ij,ij->i", points_km - serving.km, to_right) / links.km
    turns = np.copysign(np.arccos(np.clip(links.cosine, -1, 1)), sine) / (2 * np.pi)
    nearest_km, farthest_km = propagation.path_loss.stated.distance_km
    return Coverage(
        site=distinct[reception.site],
        sector=np.rint(turns * propagation.sectors).astype(np.int64) % propagation.sectors,
        sinr_db=np.minimum(sinr_db, HIGHEST_SINR_DB),
        path_loss_db=links.loss_db,
        coupling_loss_db=links.loss_db + extra_loss_db - 10 * np.log10(antenna.best),
        distance_km=links.km,
        indoors=indoors,
        in_range=(links.km >= nearest_km) & (links.km <= farthest_km),
        error_db=10 * np.log10(1 / (1 - reception.error / unwanted)),
    )


def _summation_for(links: int) -> Summation:
    if links <= _FEW_LINKS:
        return full_sum
    from bandmarket.radio.mobile.indexed_sum import indexed_sum

    return indexed_sum
