"""What the report says of the auction's rules and assumptions."""

from bandmarket.markets.figures import MONEY, SHARE
from bandmarket.markets.island_auction.settings import Auction
from bandmarket.markets.schema import Scenario
from bandmarket.reports.settings import PER_PERIOD, Setting
from bandmarket.reports.words import count, duration, listed, number, percent, sentences, when

_RULES = {
    "vickrey": "a winner pays the losing bids that it displaced",
    "vcg": "a winner pays the value that its presence costs the others",
    "core": "VCG, raised until no group of bidders would offer more",
    "uniform-price": "all the bands in a place have one price",
    "pay-as-bid": "a winner pays its own bids",
}
_PATH_LOSSES = {
    "uma": "urban macro cell (3GPP TR 38.901)",
    "rma": "rural macro cell (3GPP TR 38.901)",
}
_LEVERS = (
    Setting("auction.reserve_price", "Reserve price", f"{MONEY} for {PER_PERIOD}"),
    Setting("auction.cap", "Cap on a network's share of the bands", SHARE),
    Setting("auction.set_aside", "Bands set aside for entrants"),
    Setting("auction.merge", "Merged networks"),
)
_SPARE_BANDS = Setting(
    "auction.method",
    "Bands that would carry nothing more",
    text="go to the most loaded networks at next to no price, which shapes concentration, "
    "users' rates and coverage at the frequency on sale",
    shown_key="built in",
)
_HELD_BANDS = Setting("held_bands", "Bands already held")
_STRATEGY = Setting("strategy", "Bidding")
_WILLINGNESS = Setting("willingness_to_pay", "Value of 1 kbit/s", f"{MONEY} for {PER_PERIOD}")
_MOBILE = (
    Setting("sites", "Sites", "placed at random", "placed at random, one for 3,000 people"),
    Setting("market_share", "Market share", SHARE, "an equal part of what others leave"),
    Setting("gigabytes_per_month", "Use by a customer", "GB a month"),
    Setting("value_per_gigabyte", "Value of a gigabyte", MONEY),
    Setting("burstiness", "Random swings of demand from round to round", SHARE),
    Setting("holdings", "Spectrum already held", form="{mhz:g} MHz at {carrier_mhz:,g} MHz"),
    _STRATEGY,
)
_OF_NETWORKS = {
    "cdma": (Setting("terminals", "Load on an island", "terminals"), _WILLINGNESS, _STRATEGY),
    "dvb": (Setting("viewers", "Load on an island", "viewers"), _WILLINGNESS, _STRATEGY),
    "lte": _MOBILE,
    "nr": _MOBILE,
}


def key_settings(scenario: Scenario) -> list[Setting]:
    auction = scenario.auction
    assert auction is not None
    settings = [Setting("auction.bands", "On sale", text=on_sale(auction))]
    if auction.bands:
        settings.append(Setting("auction.method", "Payment rule", text=payment_rule(auction)))
        term = licence_term(auction, scenario.round_minutes)
        settings.append(Setting("auction.term_rounds", "Length of a licence", text=term))
    settings += [lever for lever in _LEVERS if getattr(auction, lever.key.split(".")[1])]
    if auction.retuning_cost or auction.mobile:
        settings.append(Setting("auction.retuning_cost", "Cost of retuning a band", MONEY))
    kinds = [kind for kind in _OF_NETWORKS if getattr(auction, kind)]
    for kind in kinds:
        whose = when(len(kinds) > 1, f" ({kind.upper()})")
        held = [_HELD_BANDS] if any(n.held_bands for n in getattr(auction, kind)) else []
        settings += [
            own._replace(key=f"auction.{kind}.*.{own.key}", title=own.title + whose)
            for own in (*_OF_NETWORKS[kind], *held)
        ]
    if auction.mobile:
        model = auction.radio.path_loss.model
        settings += [
            *[_SPARE_BANDS] * bool(auction.bands),
            _people(scenario),
            Setting(
                "population.samples",
                "Sample points (too few raise prices)",
                "in a zone, on average",
                "one for 12 residents, and a million at most",
            ),
            Setting("population.activities.*.share", "Relative traffic by activity"),
            Setting("population.activities.*.profile", "Shape of the day"),
            Setting(
                "auction.radio.path_loss.model", "Path loss", text=_PATH_LOSSES.get(model, model)
            ),
            Setting("auction.radio.power_dbm_per_mhz", "Power of a sector", "dBm per MHz"),
            Setting("auction.radio.downlink_share", "Downlink's time on a band on sale", SHARE),
            Setting("auction.radio.indoor_share", "Users indoors", SHARE),
            Setting("auction.radio.max_coupling_loss_db", "Greatest loss in coverage", "dB"),
        ]
    return settings


def _people(scenario: Scenario) -> Setting:
    people = scenario.population.people
    if isinstance(people, tuple):
        text = f"{number(float(sum(people)))} in {count(len(people), 'zone')}"
        return Setting("population.people", "Residents", text=text)
    each = "in each zone" if scenario.population.count else "on an island of weight 1"
    return Setting("population.people", "Residents", each)


def payment_rule(auction: Auction) -> str:
    meaning = _RULES.get(str(auction.method))
    return f"“{auction.method}”" + when(meaning, f" ({meaning})")


def on_sale(auction: Auction) -> str:
    if not auction.bands:
        return "no bands"
    carrier = when(auction.mobile, f" at {frequency(auction.carrier_mhz)}")
    return f"{count(auction.bands, 'band')} of {frequency(auction.band_khz / 1000)}{carrier}"


def frequency(mhz: float) -> str:
    if mhz < 1:
        return f"{1000 * mhz:g} kHz"
    return f"{mhz:g} MHz" if mhz < 3000 else f"{mhz / 1000:g} GHz"


def licence_term(auction: Auction, round_minutes: float) -> str:
    return duration(auction.term_rounds * round_minutes)


def policy(auction: Auction) -> str:
    """The levers that are in use, if any."""
    networks = list(auction.members())
    entrants = [network.name for network in networks if network.entrant]
    own_caps = [
        f"{network.name} ({auction.most_bands(network)})"
        for network in networks
        if network.cap not in (None, auction.cap)
    ]
    most = int((auction.cap or 1) * auction.bands + 1e-9)
    limits = sentences(
        when(
            auction.cap and auction.cap < 1,
            f"A cap of {percent(auction.cap).replace('.0%', '%')} allowed a network "
            f"{count(most, 'band')} on an island.",
        ),
        when(own_caps, f"These had a limit of their own, in bands: {listed(own_caps)}."),
        when(
            auction.set_aside,
            f"On each island, {count(auction.set_aside, 'band')} could be won only by an entrant: "
            f"{listed(entrants) or 'there was none'}.",
        ),
        when(
            auction.retuning_cost,
            "Networks did not bid for the hold on later auctions that a cost of retuning gives, "
            "so real ones might pay more.",
        ),
    )
    mobile = {network.name for network in auction.mobile}
    pooled = ", which used all their spectrum at all their sites, at no cost"
    mergers = (
        f"{listed(names)} merged into {'+'.join(names)}{when(names[0] in mobile, pooled)}."
        for names in auction.mergers
    )
    return sentences(when(auction.bands, limits), *mergers)
