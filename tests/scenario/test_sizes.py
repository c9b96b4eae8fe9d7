"""A run that is far too large is refused before any of its work is done."""

import tracemalloc

import pytest

import bandmarket
from bandmarket import InputError
from bandmarket.markets.island_auction.size import auction_size
from bandmarket.markets.plan import Plan
from bandmarket.scenario.loading import Draft

WIDE_CELLS = {"cell_layout": {"radius_km": 100, "spacing_km": 1}, "dvb": [{"name": "D"}]}


@pytest.mark.parametrize(
    ("islands", "auction", "cause"),
    [
        (100_000, {"cdma": [{"name": "C", "terminals": 1e6}]}, r"1[\d,]{14} terminals"),
        (200_000, WIDE_CELLS, r"[\d,]{13} islands and"),
        (240_000, {"bands": 1000, "cdma": [{"name": "C"}]}, "240,000 bid vectors of 1,000 bands"),
    ],
)
def test_the_refusal_names_the_estimate_and_its_cause(islands, auction, cause):
    with pytest.raises(InputError, match=f"about .* GB of memory and .* s a round.*{cause}"):
        bandmarket.load_scenario({"geography": {"count": islands}, "auction": auction})


@pytest.mark.parametrize(
    "people",
    [
        {"geography": {"count": 100}, "population": {"people": 1e10}},
        {"geography": {"islands": [{"name": "I", "weight": 1e6}]}, "population": {"people": 1e6}},
    ],
)
def test_sites_that_follow_from_the_people_are_counted(people):
    with pytest.raises(InputError, match="from 333,333,333 sites"):
        bandmarket.load_scenario(people | {"auction": {"nr": [{"name": "N"}]}})


def test_every_buyer_of_leases_is_counted_against_every_seller():
    sides = {"pno": [{"name": "P", "count": 20_000}], "sno": [{"name": "S", "count": 20_000}]}
    with pytest.raises(InputError, match=r"280,000 demands, which meet in 5,600,000,000 pairs"):
        bandmarket.load_scenario({"leasing": sides})


def test_stations_count_towards_the_limit(monkeypatch):
    monkeypatch.setenv("BANDMARKET_MOST_GB", "0.2")
    operator = {"name": "O", "stations": 100_000, "load_erlangs": {"A": 1}, "most_channels": 30}
    with pytest.raises(InputError, match=r"about 0\.3 GB.*3,000,000 bids for 100,000 stations"):
        bandmarket.load_scenario(
            {"stations": {"channel_types": {"A": 200}, "operators": [operator]}}
        )


def test_run_sweep_and_scale_share_one_limit(cli, monkeypatch):
    assert "4,050,000,000 bid vectors" in cli("scale", "--islands=1000000000").err
    monkeypatch.setenv("BANDMARKET_MOST_ROUND_S", "1e-6")
    for command in (["run"], ["sweep"], ["scale", "--islands=100"]):
        result = cli(*command, "--runtime=local")
        assert (result.status, "limits are 8 GB and 1e-06 s" in result.err) == (2, True)


def test_a_stored_run_opens_whatever_the_limit(tmp_path, monkeypatch):
    bandmarket.run("two-islands", rounds=1, runtime="local", out=tmp_path)
    monkeypatch.setenv("BANDMARKET_MOST_GB", "1e-9")
    assert bandmarket.audit(tmp_path).ok


def test_the_estimate_is_near_the_memory_taken():
    scenario = {"rounds": 2, "geography": {"count": 400}, "start_hour": 12}
    scenario["auction"] = {
        "bands": 500,
        "cdma": [{"name": "C", "count": 2}],
        "dvb": [{"name": "D"}],
    }
    plan = Plan.of(Draft.of(scenario))
    bandmarket.run("two-islands", rounds=1, runtime="local")
    tracemalloc.start()
    try:
        bandmarket.run(scenario, runtime="local")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 0.5 < auction_size(plan.scenario.auction, plan.world).memory_bytes / peak < 2
