"""The coverage of all France's sites as one network. SITES names the file, in EPSG:2154."""

import os
import resource
import time
from pathlib import Path

import numpy as np

from bandmarket.agents.island_auction.radio_settings import MobileRadio
from bandmarket.radio.positions import geocentric_km
from bandmarket.readers.options import SiteOptions
from bandmarket.readers.sites import read_sites
from benchmarks.figures import Figure, timed
from benchmarks.national import BESIDE_THE_CHECKOUT

POINTS = 1_000_000
SAMPLE = 300
SQUARE_DEGREES = 0.1


def points_among(sites, random):
    """Half are a km or so from a site, like people. Half are spread evenly over the country."""
    degrees = np.column_stack([sites.lon, sites.lat])
    near = random.choice(degrees, POINTS // 2) + random.normal(0, 0.01, (POINTS // 2, 2))
    squares = np.unique(degrees // SQUARE_DEGREES, axis=0)
    even = (random.choice(squares, POINTS // 2) + random.random((POINTS // 2, 2))) * SQUARE_DEGREES
    return geocentric_km(*random.permutation(np.concatenate([near, even])).T)


def against_full_sum(sites_km, points_km, carrier_mhz):
    radio, began = MobileRadio(), time.process_time()
    found, seconds = timed(lambda: radio.coverage(sites_km, points_km, carrier_mhz, key=1))
    cpu_seconds, began = time.process_time() - began, time.process_time()
    full = radio.coverage(sites_km, points_km[:SAMPLE], carrier_mhz, key=1, in_full=True)
    full_seconds = (time.process_time() - began) * POINTS / SAMPLE

    detail = f"{len(sites_km):,} sites without repeated rows, {cpu_seconds:.1f} s of processor time"
    work = f"a million points at {carrier_mhz:,} MHz"
    yield Figure(work, seconds, "s", at_most=20, detail=detail)
    error = np.abs(found.sinr_db[:SAMPLE] - full.sinr_db).max()
    detail = f"the largest bound at any point is {found.error_db.max():.3f} dB"
    yield Figure(f"its largest error at {SAMPLE} points", error, "dB", at_most=0.1, detail=detail)
    detail = f"by processor time; the full sum would take {full_seconds:,.0f} s"
    speed = full_seconds / cpu_seconds
    yield Figure("its speed over the full sum in numpy", speed, "times", at_least=20, detail=detail)


def measure():
    path = Path(os.environ.get("SITES", BESIDE_THE_CHECKOUT))
    if not path.is_file():
        print("skipped: set SITES to ARCEP's list of mobile sites")
        return
    sites = read_sites(path, SiteOptions(crs="EPSG:2154"))
    sites_km = geocentric_km(sites.lon, sites.lat)
    points_km = points_among(sites, np.random.default_rng(1))
    MobileRadio().coverage(sites_km, points_km[:100], 700, key=1)  # compiles on a new machine
    for carrier_mhz in (3500, 700):
        yield from against_full_sum(sites_km, points_km, carrier_mhz)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    yield Figure("peak memory", peak_mb, "MB", at_most=2000)
