"""The size of an island auction, from counts that need no map to be laid out."""

import numpy as np

from bandmarket.agents.island_auction.forecast import samples_for
from bandmarket.markets.island_auction.settings import Auction
from bandmarket.markets.size import Size
from bandmarket.scenario.geography import Islands
from bandmarket.scenario.points import Points
from bandmarket.scenario.population import usual_sites
from bandmarket.scenario.world import World

_ISLANDS_SAMPLED = 100
_MASTS_PER_SPACING = 2.2
"""About how many masts `lay_cells` puts within the spacing of a point."""


def size_of_counts(
    islands: float, lots: float, bands: int, terminals: float, reach: float, programmes: float = 0
) -> Size:
    """`reach` and `programmes` are summed over each DVB network's cells. The rates are measured."""
    overlap = reach / islands
    memory = 600 * islands + lots * (300 + 60 * bands) + reach * (300 + 4 * bands + 8 * overlap)
    seconds = 7e-8 * terminals + lots * (5e-7 + 2e-8 * bands) + 5e-8 * reach + 1.6e-7 * programmes
    causes = (
        f"{terminals:,.0f} terminals, {lots:,.0f} bid vectors of {bands:,} bands, "
        f"and {reach:,.0f} islands and {programmes:,.0f} programmes in cells"
    )
    return Size(memory, seconds, causes)


def auction_size(auction: Auction, world: World) -> Size:
    sizes = [_of_terminals(auction, world.islands)] if auction.cdma or auction.dvb else []
    sizes += [_of_mobile_networks(auction, world)] if auction.mobile else []
    # Networks imagine further rounds to value a term.
    draws = 1 + samples_for(auction.term_rounds - 1) / auction.term_rounds
    draws += bool(auction.retuning_cost)
    memory, seconds, causes = zip(*sizes, strict=True)
    return Size(sum(memory), draws * sum(seconds), "; ".join(causes))


def _of_mobile_networks(auction: Auction, world: World) -> Size:
    population = world.population
    zones = population.count or len(world.islands)
    residents = zones * float(np.mean(population.people))
    if not population.count and isinstance(population.people, float):
        residents *= float(world.islands.weights.mean())
    points, activities = population.points_for(zones, residents), len(population.activities)
    memory = seconds = sites = 0.0
    for network in auction.mobile:
        own = network.sites.count if isinstance(network.sites, Points) else network.sites
        own, carriers = own or usual_sites(residents), 1 + len(network.holdings)
        cases = min(own * auction.radio.sectors, points) * carriers * (auction.bands + 1)
        memory += network.count * (points * (100 + 24 * (carriers + activities)) + 40 * cases)
        seconds += network.count * (3e-4 + 6e-8 * points + 1e-8 * cases * carriers)
        sites += network.count * own
    networks = sum(network.count for network in auction.mobile)
    causes = f"{networks:,} mobile networks that each serve {points:,} points"
    causes += f", from {sites:,.0f} sites in all"
    return Size(memory + 200 * sites + 600 * len(world.islands), seconds, causes)


def _of_terminals(auction: Auction, islands: Islands) -> Size:
    lots = terminals = reach = programmes = 0.0
    everyone = float(islands.weights.sum())
    for cdma in auction.cdma:
        lots += cdma.count * len(cdma.islands or islands)
        share = sum(cdma.islands.values()) / len(islands) if cdma.islands else 1
        terminals += cdma.count * cdma.terminals * share * everyone
    cells, footprint = _cells(auction, islands) if auction.dvb else (0.0, 0.0)
    for dvb in auction.dvb:
        own = len(dvb.cells) if dvb.cells else cells
        lots += dvb.count * own
        programmes += dvb.count * own * dvb.programmes
        reach += dvb.count * own * footprint
        terminals += dvb.count * dvb.viewers * everyone * min(own * footprint / len(islands), 1)
    held = [network.held_bands or 0 for network in auction.members()]
    most_held = max(own if isinstance(own, int) else max(own.values()) for own in held)
    return size_of_counts(
        len(islands), lots, auction.bands + most_held, terminals, reach, programmes
    )


def _cells(auction: Auction, islands: Islands) -> tuple[float, float]:
    """How many there are, and how many islands one reaches."""
    if auction.cells:
        reached = sum(len(cell.islands) + len(cell.guard) for cell in auction.cells)
        return len(auction.cells), reached / len(auction.cells)
    from scipy.spatial import KDTree

    layout, tree = auction.cell_layout, KDTree(islands.positions_km, balanced_tree=False)
    sample = islands.positions_km[:: max(len(islands) // _ISLANDS_SAMPLED, 1)]
    radius_km = layout.radius_km + layout.guard_km
    reached, crowd = (
        tree.query_ball_point(sample, km * (1 + 1e-9), return_length=True)
        for km in (radius_km, layout.spacing_km or 2 * radius_km)
    )
    is_mast = np.minimum(_MASTS_PER_SPACING / crowd, 1)
    return len(islands) * float(is_mast.mean()), float(np.average(reached, weights=is_mast))
