"""What an award sells on the map: its regions, and the lots of each band in each."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Ints
from bandmarket.common.errors import InputError
from bandmarket.markets.award.settings import Award, Band
from bandmarket.markets.award.terms import MOST_CATEGORIES, Lot
from bandmarket.plugins import Spectrum, World


class LaidBand(NamedTuple):
    band: Band
    spectrum: Spectrum
    lot_of_island: Ints
    """The entry of the award's lots that covers each island, or -1."""

    def by_island(self, won: Ints) -> Ints:
        """From lots by entry, in the last axis."""
        return won[..., self.lot_of_island] * (self.lot_of_island >= 0)


def count_regions(award: Award, world: World) -> int:
    return len(world.islands) if award.regions == "islands" else max(len(award.regions), 1)


def lay_bands(award: Award, world: World) -> tuple[list[Lot], list[LaidBand]]:
    regions = count_regions(award, world)
    if (entries := sum(1 if b.national else regions for b in award.bands)) > MOST_CATEGORIES:
        raise InputError(
            f"regions: bands and regions make {entries:,} kinds of lot, and the limit is "
            f"{MOST_CATEGORIES:,}; group the islands into fewer regions"
        )
    names, region_of_island = _regions(award, world)
    covered = region_of_island >= 0
    weights = world.islands.weights if world.islands.weights.any() else np.ones(len(covered))
    shares = np.bincount(region_of_island[covered], weights[covered]) / weights.sum()
    lots, laid = list(award.lots), []
    for band in award.bands:
        is_regional = bool(names) and not band.national
        spectrum = Spectrum(
            name=band.name,
            market=band.market or _usual_market(world.later),
            width_khz=band.width_mhz and band.width_mhz * 1000,
            carrier_mhz=band.carrier_mhz,
            is_regional=is_regional,
        )
        if is_regional:
            laid.append(
                LaidBand(band, spectrum, np.where(covered, len(lots) + region_of_island, -1))
            )
            lots += [_lot(band, *own) for own in zip(names, shares.tolist(), strict=True)]
        else:
            laid.append(LaidBand(band, spectrum, np.full(len(covered), len(lots))))
            lots.append(_lot(band, None, 1.0))
    return lots, laid


def _usual_market(later: Collection[str]) -> str:
    return "auction" if "auction" in later else next(iter(later), "")


def _regions(award: Award, world: World) -> tuple[list[str], Ints]:
    """Their names, and each island's number among them, or -1."""
    islands = world.islands
    if award.regions == "islands":
        return islands.names, np.arange(len(islands))
    names, region_of_island = list(award.regions), np.full(len(islands), -1)
    for number, (name, members) in enumerate(award.regions.items()):
        own = islands.find(members, f"regions.{name}")
        if len(taken := own[region_of_island[own] >= 0]):
            raise InputError(
                f"regions: {islands.names[taken[0]]} is in both "
                f"{names[region_of_island[taken[0]]]} and {name}; put it in one"
            )
        region_of_island[own] = number
    return names, region_of_island


def _lot(band: Band, region: str | None, share: float) -> Lot:
    # The band is checked already, and a name made of two may be longer than a user's.
    return Lot.model_construct(
        name=f"{band.name} in {region}" if region else band.name,
        count=band.lots,
        band=band.name,
        region=region,
        width_mhz=band.width_mhz,
        points=band.points,
        reserve_price=band.reserve_price * share,
        start_price=band.start_price and band.start_price * share,
    )
