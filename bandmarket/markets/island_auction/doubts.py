"""Settings of the island auction that run, but may not say what their author meant."""

from collections.abc import Iterator, Mapping

from bandmarket.markets.island_auction.networks import LaidNetwork
from bandmarket.markets.island_auction.settings import Auction


def doubts(auction: Auction, networks: Mapping[str, LaidNetwork]) -> Iterator[str]:
    parties = [network.party for network in networks.values()]
    if auction.set_aside and not any(all(n.entrant for n in party.parts) for party in parties):
        yield (
            "auction.set_aside keeps bands for entrants, and no network has `entrant: true`, "
            "so those bands go unsold"
            + ". A merged network is an entrant only if all its parts are"
            * bool(auction.mergers)
        )
    if (most := sum(auction.most_bands(party.member) for party in parties)) < auction.bands:
        yield f"the caps let all networks together hold only {most} of the {auction.bands} bands"
    for network in auction.dvb:
        if not network.programmes_in(auction.band_khz):
            yield f"no programme of {network.name} fits in a band, so it bids for none"
    held = {holding.carrier_mhz for network in auction.mobile for holding in network.holdings}
    carriers = sorted({auction.carrier_mhz, *held}) if auction.mobile else []
    yield from dict.fromkeys(text for mhz in carriers for text in auction.radio.doubts(mhz))
    for laid in dict.fromkeys(networks.values()):
        yield from laid.doubts()
    if auction.mobile:  # which alone need scipy, whose import is slow
        from bandmarket.markets.island_auction.mobile_networks import LaidMobile

        mobile = [laid for laid in networks.values() if isinstance(laid, LaidMobile)]
        yield from max(mobile, key=lambda laid: len(laid.sites_km)).doubts_of_sampling()
