"""Spectrum that networks won in an earlier award, as settings of the island auction.

Lots like the bands on sale become `held_bands`, and others become `holdings`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bandmarket.agents.island_auction.settings import Holding as Carrier
from bandmarket.agents.island_auction.settings import MobileNetwork, Network
from bandmarket.common.errors import InputError
from bandmarket.markets.handover import Holding, Spectrum
from bandmarket.markets.island_auction.settings import Auction
from bandmarket.markets.island_auction.territories import Places

_KINDS = ("cdma", "dvb", "lte", "nr")


def is_like_those_on_sale(auction: Auction, spectrum: Spectrum) -> bool:
    """The frequency makes no difference to CDMA and DVB networks."""
    is_as_wide = np.isclose(spectrum.width_khz or auction.band_khz, auction.band_khz)
    is_as_high = spectrum.carrier_mhz in (None, auction.carrier_mhz) or not auction.mobile
    return bool(is_as_wide and is_as_high)


def require_usable(auction: Auction, spectrum: Spectrum) -> None:
    if is_like_those_on_sale(auction, spectrum):
        return
    unlike = (
        f"its lots are not like the auction's bands of {auction.band_khz / 1000:g} MHz at "
        f"{auction.carrier_mhz:g} MHz, so"
    )
    if auction.cdma or auction.dvb:
        raise InputError(f"{unlike} CDMA and DVB networks cannot use them; make them alike")
    if spectrum.is_regional:
        raise InputError(f"{unlike} they must cover the whole map; set `national: true`")
    if any(isinstance(network.held_bands, dict) for network in auction.mobile):
        raise InputError(f"{unlike} each network's held_bands must be one number for all islands")


def selling(auction: Auction, spectrum: Spectrum) -> Auction:
    """For valuing other lots: the same networks, with those on sale instead."""

    def moved(network: MobileNetwork) -> MobileNetwork:
        assert isinstance(network.held_bands, int)
        mhz = network.held_bands * auction.band_khz / 1000
        own = [Carrier.model_construct(carrier_mhz=auction.carrier_mhz, mhz=mhz)] if mhz else []
        return network.model_copy(update={"held_bands": 0, "holdings": (*network.holdings, *own)})

    changes = {
        "carrier_mhz": spectrum.carrier_mhz or auction.carrier_mhz,
        "band_khz": spectrum.width_khz or auction.band_khz,
        "lte": tuple(map(moved, auction.lte)),
        "nr": tuple(map(moved, auction.nr)),
    }
    return auction.model_copy(update=changes)


def holding(auction: Auction, places: Places, holdings: Sequence[Holding]) -> Auction:
    """What a merged network has won is entered under the first of its parts."""
    merged = {"+".join(merger): merger[0] for merger in auction.mergers}
    changes = {}
    for kind in _KINDS:
        networks = {one.name: one for own in getattr(auction, kind) for one in own.singly()}
        for won in holdings:
            if (name := merged.get(won.agent, won.agent)) in networks:
                more = _with_lots(auction, places, kind, networks[name], won)
                networks[name] = networks[name].model_copy(update=more)
        changes[kind] = tuple(networks.values())
    return auction.model_copy(update=changes)


def _with_lots(
    auction: Auction, places: Places, kind: str, network: Network, won: Holding
) -> dict[str, Any]:
    if isinstance(network, MobileNetwork) and not is_like_those_on_sale(auction, won.spectrum):
        more = Carrier.model_construct(
            carrier_mhz=won.spectrum.carrier_mhz or auction.carrier_mhz,
            mhz=min(won.lots) * (won.spectrum.width_khz or auction.band_khz) / 1000,
        )
        return {"holdings": (*network.holdings, more)}
    names, lots = places.names[: len(won.lots)], list(won.lots)
    if kind == "dvb":
        # A transmitter needs its licence on every island that it serves.
        names = places.names[len(won.lots) :]
        lots = [min(won.lots[island] for island in served.tolist()) for served in places.served]
    held = network.held_bands
    before = held if isinstance(held, dict) else dict.fromkeys(names, held)
    return {"held_bands": {n: before.get(n, 0) + own for n, own in zip(names, lots, strict=True)}}
