"""The link from a site to a point, and the plain sum over all of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandmarket.radio.mobile import draws
from bandmarket.radio.mobile.antenna import sector_gains
from bandmarket.radio.mobile.path_loss import NEAREST_KM, PathLoss

Floats = NDArray[np.float64]

_LINKS_AT_ONCE = 16_384  # so that the arrays stay in the processor's cache


class Propagation(NamedTuple):
    path_loss: PathLoss
    shadowing_db: float
    sectors: int


class Sites(NamedTuple):
    km: Floats
    bits: draws.Bits
    facing: Floats
    """A unit vector along the first sector's bearing."""


class Points(NamedTuple):
    km: Floats
    bits: draws.Bits
    noise: Floats
    """As the path gain at which the middle of a beam would be just as strong."""


class Reception(NamedTuple):
    """For each point. Powers are path gains times gains relative to the middle of a beam."""

    site: NDArray[np.int64]
    """The site with the strongest sector."""
    other_sites: Floats
    """The power from all other sites."""
    error: Floats
    """A bound on the error of `other_sites`."""


class Links(NamedTuple):
    km: Floats
    loss_db: Floats
    """Path loss with shadowing."""
    cosine: Floats
    """Of the angle between the point and the bearing of the site's first sector."""


def linear(db: Floats) -> Floats:
    return np.exp(db * (np.log(10) / 10))


def links_between(propagation: Propagation, sites: Sites, points: Points) -> Links:
    """The arrays of `sites` and `points` are broadcast against each other."""
    model = propagation.path_loss
    offset = [points.km[..., axis] - sites.km[..., axis] for axis in range(3)]
    km = np.sqrt(np.maximum(sum(along * along for along in offset), NEAREST_KM**2))
    loss_db = model.blocked_db(km)
    if model.horizon_km or propagation.shadowing_db:
        bits = draws.scramble(sites.bits + points.bits)
        clear = km < model.horizon_km
        clear[clear] = draws.uniform(bits[clear]) < model.sight_chance(km[clear])
        loss_db[clear] = model.clear_db(km[clear])
        levels = (bits >> draws.SHADOW_SHIFT).view(np.int64)
        loss_db += propagation.shadowing_db * draws.normal_levels()[levels]
    ahead = sum(along * sites.facing[..., axis] for axis, along in enumerate(offset))
    return Links(km, loss_db, ahead / km)


def full_sum(propagation: Propagation, sites: Sites, points: Points) -> Reception:
    """Every site at every point, with nothing estimated."""
    count = len(points.km)
    reception = Reception(np.empty(count, np.int64), np.empty(count), np.zeros(count))
    step = max(1, _LINKS_AT_ONCE // len(sites.km))
    for start in range(0, count, step):
        rows = slice(start, start + step)
        links = links_between(propagation, sites, Points._make(each[rows, None] for each in points))
        path_gain, antenna = linear(-links.loss_db), sector_gains(links.cosine, propagation.sectors)
        serving = np.argmax(path_gain * antenna.best, axis=1)
        power = path_gain * (antenna.best + antenna.others)
        power[np.arange(len(serving)), serving] = 0
        reception.site[rows], reception.other_sites[rows] = serving, power.sum(axis=1)
    return reception
