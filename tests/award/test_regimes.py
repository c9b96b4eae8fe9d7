"""What is won in an award is what the later markets start from."""

import pytest

import bandmarket
from tests.award.towns import DAY, cdma_town
from tests.report.reading import column, report_of, titled


def run(scenario, changes=None, **options):
    return bandmarket.run(scenario, overrides=changes, runtime="local", **options)


def test_lots_are_held_bands_and_a_cell_needs_them_on_all_its_islands(tmp_path):
    bidders = [
        {"name": "Cell-1", "values": {"UHF in West": [900], "UHF in East": [900, 900]}},
        {"name": "TV", "values": {"UHF in West": [900], "UHF in East": [900, 900]}},
    ]
    won = run(cdma_town(bidders=bidders), {"auction.cdma.Cell.held_bands": 1}, out=tmp_path)
    by_hand = {
        "award": None,
        "auction.cdma": [
            {"name": "Cell-1", "held_bands": {"A": 2, "B": 3, "C": 3}},
            {"name": "Cell-2", "held_bands": 1},
        ],
        "auction.dvb.TV.held_bands": {"wide": 1, "small": 2},
    }
    plain = run(cdma_town(), by_hand)
    assert (won.welfare, won.markets["auction"]) == (plain.welfare, plain.markets["auction"])
    # Each pays the start price for one lot in a third of the map, and two in the rest.
    share = 20 * (1 / 3 + 2 * 2 / 3) * 3 / 96
    assert won.revenue == pytest.approx(plain.revenue + 2 * share)
    assert won.profit["TV"] == pytest.approx(plain.profit["TV"] - share)
    table = titled(report_of(tmp_path), "Profit is true value less charges")
    profits = column(table, "Profit (money units)")
    assert float(profits["TV"]) == pytest.approx(won.profit["TV"], rel=0.005)


def test_lots_on_another_carrier_are_holdings_of_a_merged_network():
    networks = [{"name": name, "sites": 2} for name in "ABC"]
    town = {
        "rounds": 2,
        "start_hour": 19,
        "geography": {"count": 2},
        "auction": {"bands": 1, "merge": ["A", "B"], "nr": networks},
    }
    band = {"name": "low", "lots": 2, "width_mhz": 10, "carrier_mhz": 800, "start_price": 1e-3}
    award = {"term_years": DAY / 24, "bands": [band], "bidders": [{"name": "A+B"}]}
    won = run(town, {"award": award})
    plain = run(town, {"auction.nr.A.holdings": [{"carrier_mhz": 800, "mhz": 20}]})
    assert won.markets["auction"] == plain.markets["auction"] != run(town).markets["auction"]


LEASING = {
    "band_types": ["UHF", "other"],
    "channels_per_lot": 3,
    "pno": [{"name": "Cell", "count": 2, "channels": 4, "islands": ["A", "B"]}],
    "sno": [{"name": "TV", "channels": 2}],
}


def test_operators_lease_from_what_they_won_in_each_region(tmp_path):
    bidders = [{"name": "Cell-2", "values": {"UHF in West": [900] * 4, "UHF in East": [900]}}]
    changes = {"auction": None, "leasing": LEASING, "start_hour": 4}
    summary = run(cdma_town(bidders=bidders), changes, out=tmp_path)
    stored = bandmarket.open_run(tmp_path)
    loads = stored.table("loads").to_pandas().query("agent == 'Cell-2' and round == 0")
    assert loads[["island", "band_type", "channels"]].values.tolist() == [
        *(["A", "UHF", 16], ["A", "other", 4]),
        *(["B", "UHF", 7], ["B", "other", 4]),
    ]
    assert max(stored.table("offers")["available"].to_pylist()) > 4
    assert (summary.rejections, bandmarket.audit(tmp_path).violations) == (0, [])


@pytest.mark.parametrize(
    "changes",
    [
        {"auction.bands": 0, "auction.dvb.TV.held_bands": 1, "auction.cells.wide.islands": ["B"]},
        {
            "auction": None,
            "leasing": LEASING | {"pno": [], "sno": [*LEASING["pno"], {"name": "TV"}]},
        },
    ],
    ids=["auction", "leasing"],
)
def test_what_winners_expected_is_what_their_networks_then_gain(changes):
    changes = changes | {"rounds": 96, "award.term_years": 30 * DAY, "award.increment": 3}
    won, without = run(cdma_town(), changes), run(cdma_town(), changes | {"award": None})
    award = won.markets["award"]
    assert award["share_of_term"] == pytest.approx(1 / 30)
    assert won.welfare - without.welfare == pytest.approx(award["term_value"] / 30, rel=0.05)


def test_both_stages_conform():
    found = bandmarket.check_market(cdma_town(increment=10, format="smra"), runtime="local")
    assert [check for check in found["checks"] if not check["passed"]] == []


def test_a_tournament_can_be_held_in_the_later_market():
    changes = {"rounds": 1, "auction.cdma": [], "award.bidders": [{"name": "TV"}]}
    options = {"overrides": changes, "seeds": 2, "runtime": "local"}
    assert bandmarket.tournament(cdma_town(), ["truthful", "shading"], **options)["seats"] == "dvb"


@pytest.mark.parametrize("name", ["town-award", "town-mixed"])
def test_the_regimes_have_one_town_and_the_same_spectrum(name):
    regime, town = bandmarket.load_scenario(name), bandmarket.load_scenario("town")
    (band,), auction = regime.award.bands, regime.auction
    assert band.width_mhz * 1000 == auction.band_khz
    whole = auction.model_copy(update={"bands": auction.bands + band.lots})
    same = {"name": "town", "description": town.description, "award": None, "auction": whole}
    assert regime.model_copy(update=same).model_dump() == town.model_dump()


def test_a_comparison_of_awards_alone_is_for_their_term_and_says_if_bidding_was_stopped():
    options = {"overrides": {"award.format": "clock"}, "seeds": 1, "runtime": "local"}
    result = bandmarket.compare("award", {"award.most_rounds": 2}, **options)
    assert result["minutes"] == bandmarket.load_scenario("award").award.term_years * 525_600
    assert "in award.most_rounds=2, award.most_rounds stopped" in result["cautions"][0]
    assert "efficiency" in [row["figure"] for row in result["differences"]]
    with pytest.raises(bandmarket.InputError, match="one is an award alone"):
        bandmarket.compare("city", "award", runtime="local")


def test_part_of_a_day_and_bands_valued_apart_are_warned_of(caplog):
    town = cdma_town()
    run(town, {"rounds": 2, "round_minutes": 720, "value_minutes": 15})
    assert not caplog.text
    town["award"]["bands"].append(town["award"]["bands"][0] | {"name": "VHF"})
    run(town, {"rounds": 2})
    assert "run whole days" in caplog.text
    assert "sell like spectrum as one band" in caplog.text
