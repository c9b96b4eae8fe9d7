import json
from inspect import signature

import numpy as np
import pytest

import bandmarket
from bandmarket import InputError
from bandmarket.cli.init import init as init_command
from bandmarket.from_sites.zones import fewer_zones
from bandmarket.radio.positions import geocentric_km
from bandmarket.readers.population import Zones
from tests.init.test_init import command, save  # noqa: F401

SITES = [
    {"operator": "AB"[(column + row) % 2], "lon": 24 + column * 0.005, "lat": 55 + row * 0.003}
    for column in range(6)
    for row in range(6)
]
PEOPLE = [{"lon": site["lon"] + 0.001, "lat": site["lat"], "people": 3000} for site in SITES]


def checked(sites=SITES, population=PEOPLE, **options):
    made = bandmarket.init(sites, population=population, radio="nr", **options)
    return made, bandmarket.Scenario.model_validate(dict(made))


def test_the_command_and_the_function_make_one_scenario(command):  # noqa: F811
    save("sites.csv", "operator;lon;lat", [row.values() for row in SITES])
    save("people.csv", "lon;lat;people", [row.values() for row in PEOPLE])
    flags = "--radio lte --carrier-mhz 700 --band-mhz 5 --bands 3 --holding 1800:15"
    flags += " --holding b=none --market-share A=25% --population people.csv --json"
    status, output, errors = command(*flags.split())
    assert status == 0, errors
    made = bandmarket.init(
        *("sites.csv", "town.yaml"),
        radio="lte",
        carrier_mhz=700,
        band_mhz=5,
        bands=np.int64(3),
        holding={"A": {1800: 15}, "B": {}},
        market_share={"A": 0.25},
        population="people.csv",
        overwrite=True,
    )
    assert made.to_dict() == json.loads(output)
    assert (made.people, made.zones, made.operators) == (108_000, 36, ["A", "B"])
    scenario = bandmarket.Scenario.model_validate(dict(made))
    auction = scenario.auction
    assert (auction.bands, auction.band_khz, auction.carrier_mhz) == (3, 5000, 700)
    assert [(n.market_share, n.sites.count) for n in auction.lte] == [(0.25, 18), (0.75, 18)]
    assert [[(h.carrier_mhz, h.mhz) for h in n.holdings] for n in auction.lte] == [[(1800, 15)], []]
    assert (scenario.leasing, auction.dvb, auction.cdma, scenario.currency) == (None, (), (), "EUR")


def test_every_option_of_the_command_is_a_keyword():
    options = set(signature(init_command).parameters) - {"context", "as_json"}
    assert set(signature(bandmarket.init).parameters) == options


def test_what_init_returns_runs_as_its_file_does(tmp_path):
    made = bandmarket.init(SITES, tmp_path / "town.yaml", population=PEOPLE, radio="nr")
    runs = [bandmarket.run(each, rounds=2, runtime="local") for each in (made, made.path)]
    assert runs[0].digest == runs[1].digest
    assert runs[0].welfare > 0


def test_operators_are_invented_only_when_asked_for():
    _, scenario = checked(transmitters=[{"name": "Hill", "lon": 24, "lat": 55.1}])
    assert (len(scenario.auction.dvb), scenario.leasing) == (2, None)
    _, scenario = checked(invented=True)
    assert (len(scenario.auction.dvb), len(scenario.leasing.sno)) == (2, 2)


def test_sources_say_what_was_read_and_what_was_assumed():
    def bases(made):
        return {key: each["basis"] for each in made["sources"] for key in each.get("fields", ())}

    with_people, without = checked()[0], checked(population=None)[0]
    assert bases(with_people)["population.people"] == "measured"
    assert bases(with_people)["auction.nr.*.holdings"] == "assumed"
    assert bases(without)["population.people"] == "assumed"
    assert "without --population" in without.warnings[0]
    assert bases(bandmarket.init(SITES))["auction.cdma.*.terminals"] == "assumed"


def test_only_people_near_the_sites_are_kept():
    nation = [*PEOPLE, {"lon": 24.1, "lat": 55, "people": 50_000}]
    made, _ = checked(population=nation)
    assert made.people == 108_000
    assert "left out 50,000 of 158,000 people" in made.warnings[0]
    assert checked(population=nation, reach_km=10)[0].people == 158_000


def test_a_few_people_out_of_reach_are_kept_unless_a_reach_is_given():
    town = [*PEOPLE, {"lon": 24.1, "lat": 55, "people": 50}]
    assert checked(population=town)[0].people == 108_050
    assert checked(population=town, reach_km=1)[0].people == 108_000


def test_a_lone_site_at_the_edge_does_not_bring_in_the_suburbs():
    lone, suburb = (
        {"operator": "A", "lon": 24.09, "lat": 55},
        {"lon": 24.14, "lat": 55, "people": 9e3},
    )
    assert checked([*SITES, lone], [*PEOPLE, suburb])[0].people == 108_000


def test_of_a_large_zone_the_part_near_the_sites_is_kept():
    county = [{"lon": 24.05, "lat": 55.02, "people": 1000 * np.pi * 100, "radius_km": 10}]
    made, _ = checked(sites=SITES[:1], population=county, reach_km=2)
    assert made.people == pytest.approx(1000 * np.pi * 4, rel=0.25)


@pytest.mark.parametrize("lon", [24, 179.99])
def test_summing_zones_keeps_everybody_with_their_centre_and_spread(lon):
    random = np.random.default_rng(1)
    lons, lats = (random.normal(lon, 0.05, 3000) + 180) % 360 - 180, random.normal(55, 0.03, 3000)
    zones = Zones(lons, lats, *random.exponential(9, (2, 3000)), np.full(3000, 0.05))

    def moments(zones):
        weights, at = zones.people + zones.jobs, geocentric_km(zones.lon, zones.lat)
        centre = np.average(at, axis=0, weights=weights)
        squares = ((at - centre) ** 2).sum(axis=1) + zones.radius_km**2 / 2
        return [*centre, np.average(squares, weights=weights)]

    fewer = fewer_zones(zones, 100, [])
    assert len(fewer) == 100
    assert [fewer.people.sum(), fewer.jobs.sum()] == pytest.approx(
        [zones.people.sum(), zones.jobs.sum()]
    )
    assert moments(fewer) == pytest.approx(moments(zones), abs=0.01)


def test_fractions_of_people_are_not_rounded_away():
    thin = [{"lon": 24 + at / 1e5, "lat": 55, "people": 0.004} for at in range(500)]
    assert sum(checked(population=thin)[1].population.people) == pytest.approx(2)


def test_offices_are_where_the_jobs_are_or_else_the_unexplained_sites():
    jobs = [row | {"work": 5 * (at == 3)} for at, row in enumerate(PEOPLE)]
    offices = checked(population=jobs, jobs_column="work")[1].population.activities["offices"]
    assert offices.weights == tuple(row["work"] for row in jobs)
    empty_west = [row | {"people": 10 if row["lon"] < 24.01 else 3000} for row in PEOPLE]
    offices = checked(population=empty_west)[1].population.activities["offices"]
    assert sum(offices.weights[:12]) > 0.7 * sum(offices.weights)


def test_homes_and_offices_together_follow_the_measured_traffic():
    load = np.array([3 + (hour * 7) % 11 for hour in range(24)])
    traffic = [{"time": f"{hour:02}:00", "traffic": level} for hour, level in enumerate(load)]
    _, scenario = checked(traffic=traffic)
    parts = {}
    for name, activity in scenario.population.activities.items():
        (levels,) = scenario.profiles[activity.profile].series.values()
        parts[name] = activity.share * np.array(levels) / np.mean(levels)
    assert sum(parts.values()) == pytest.approx(load / load.mean(), rel=2e-3)
    of_offices = parts["offices"] / sum(parts.values())
    assert of_offices[10] > 3 * of_offices[22]


def test_the_order_of_the_rows_changes_nothing():
    assert checked(SITES[::-1], PEOPLE[::-1], zones=9)[0].text == checked(zones=9)[0].text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"population": [{"lon": 55, "lat": 24, "pop": 5}]}, "do not overlap.*`reach_km`"),
        ({"population": [{"x": 5e5, "y": 6e6, "pop": 5}]}, "`population_option` crs="),
        ({"carrier_mhz": 700}, "`carrier_mhz` needs `radio`"),
        ({"radio": "nr", "jobs_column": "a"}, "`jobs_column` needs `population`"),
        ({"radio": "wifi"}, "`radio`: Input should be 'lte' or 'nr'"),
        ({"radio": "nr", "carrier_mhz": 3.5}, "`carrier_mhz`: .* 100"),
        ({"radio": "nr", "holding": "20 MHz"}, "as in 1800:20"),
        ({"radio": "nr", "market_share": {"C": 0.1}}, "no operator 'C'"),
        ({"radio": "nr", "market_share": ["A=0.6", "B=0.6"]}, "add up to 1.2"),
        ({"traffic": 5}, "`traffic` must be a file, a table"),
    ],
)
def test_a_bad_choice_is_named_by_its_keyword(options, message):
    with pytest.raises(InputError, match=message):
        bandmarket.init(SITES, **options)
