from copy import deepcopy

import numpy as np
import pytest

import bandmarket
from bandmarket.agents.strategies.observation import Turn
from bandmarket.broker.screening import screen
from bandmarket.common.errors import InputError
from bandmarket.common.spread import in_process
from bandmarket.common.state import pack_state, unpack_state
from bandmarket.markets.plan import Plan
from bandmarket.markets.schema import Scenario
from bandmarket.protocols.rows import take
from bandmarket.protocols.station_auction import BUNDLE_BIDS, GRANTS, STATION_BIDS, STATION_SERVICE

STEADY = {"profile": "flat", "station_spread": 0, "round_spread": 0, "strategy": "truthful"}


def sites(*xs):
    return [{"name": f"s{row}", "x_km": x, "y_km": 0} for row, x in enumerate(xs)]


def scenario(*operators, **fields):
    section = {"band_khz": 1600, "channel_types": {"gsm": 200, "wide": 400}, "work_limit": 0.002}
    return {"rounds": 4, "stations": {**section, "operators": list(operators), **fields}}


def plan_of(document):
    return Plan(Scenario.model_validate(document))


def run(document, folder, **options):
    return bandmarket.run(document, runtime="local", out=folder, **options)


def first_orders(plan, seat=0):
    market = plan.markets["stations"]
    agent = market.agent(market.seats[seat])
    seen = agent.sense(Turn(0, "stations", "", 0, 0, plan.world.clock, {}), {})
    orders = {
        kind: {"agent": np.full(len(next(iter(rows.values()))), seat, np.int32), **rows}
        for kind, rows in agent.orders(seen.values).items()
    }
    return agent, seen, orders


def carried(load, circuits):
    blocking = 1.0
    for n in range(1, circuits + 1):
        blocking = load * blocking / (n + load * blocking)
    return load * (1 - blocking)


@pytest.fixture
def bundled():
    """Stations 0 and 1 interfere. Both have a super-channel, and they share a package."""
    operator = {
        "name": "A",
        "stations": sites(0, 0.1),
        "load_erlangs": {"gsm": 6, "wide": 16},
        "super_channels": {"channel_type": "wide", "premium": 0.5},
        "packages": {"channel_type": "gsm", "stations": 2, "premium": 1},
        **STEADY,
    }
    return plan_of(scenario(operator, {"name": "B", "stations": sites(9)}, band_khz=4000))


def test_bids_are_the_worth_of_the_traffic_that_each_channel_carries():
    operator = {"name": "A", "stations": sites(0), "load_erlangs": {"gsm": 10}, **STEADY}
    _, _, orders = first_orders(plan_of(scenario(operator | {"value_per_erlang": 2})))
    # 10 erlangs at 2% need 17 circuits: three channels of 8.
    expected = 2 * np.diff([carried(10, 8 * channels) for channels in range(4)])
    assert orders["station_bids"]["bids"] == pytest.approx(expected)


def test_bundles_add_their_premium_to_first_bids_that_also_stand_alone(bundled):
    _, seen, orders = first_orders(bundled)
    bundles, ladders = orders["bundle_bids"], orders["station_bids"]
    super_channel, package = 1.5 * 0.1 * carried(16, 32), 2 * 2 * 0.1 * carried(6, 8)
    premiums = 2 * super_channel / 3 + package / 2
    assert bundles["price"] == pytest.approx([super_channel, super_channel, package])
    assert bundles["stations"].tolist() == [0, 0, 1, 1, 0, 1]
    assert bundles["channels_count"].tolist() == [0, 0, 0]
    assert ladders["bids_count"].tolist() == [2, 2, 2, 2]
    assert ladders["bids"].sum() == pytest.approx(2 * 0.1 * (carried(6, 16) + carried(16, 32)))
    assert seen.values.sum() == pytest.approx(ladders["bids"].sum() + premiums)


def test_a_checkpoint_with_the_channels_that_bundles_kept_is_restored(bundled):
    market = bundled.markets["stations"]
    agent, _, orders = first_orders(bundled)
    awards = market.house().clear(0, orders, in_process).awards
    agent.serve(awards)
    restored = market.agent(market.seats[0])
    restored.restore(unpack_state(pack_state(agent.save() | {"kept": np.array([0, 2, -1])})))
    seen = restored.sense(Turn(0, "stations", "A", 0, 1, bundled.world.clock, {}), {})
    assert seen.last_paid.sum() == pytest.approx(awards["grants"]["charge_micro"].sum() / 1e6)


def with_named_channels(orders):
    """As the operators of release 0.1 bid, and as its stored runs have it."""
    sizes = orders["bundle_bids"]["stations_count"]
    named = {"channels_count": sizes, "channels": np.array([0, 1, 1, 2, 12, 13], np.int32)}
    return orders | {"bundle_bids": orders["bundle_bids"] | named}


def test_a_bundle_that_names_its_channels_gets_those_or_none(bundled):
    orders = with_named_channels(first_orders(bundled)[2])
    grants = bundled.markets["stations"].house().clear(0, orders, in_process).awards["grants"]
    wide, package = (take(grants, np.isin(grants["bundle"], own)) for own in ([0, 1], [2]))
    assert wide["channels"].tolist() == [[0, 1], [1, 2]][wide["bundle"].item()]
    assert package["channels"].tolist() == [12, 13]


@pytest.mark.parametrize(
    ("layout", "column", "value", "reason"),
    [
        (STATION_BIDS, "station", 2, "not the sender's station"),
        (STATION_BIDS, "bids", np.nan, "NaN"),
        (STATION_BIDS, "bids_count", 3, "must not rise"),
        (STATION_BIDS, "bids_count", 21, "more bids than channels"),
        (BUNDLE_BIDS, "stations", 2, "not the sender's station"),
        (BUNDLE_BIDS, "channels", 10, "no such channel"),
        (BUNDLE_BIDS, "channel_types_count", 3, "equally long"),
        (BUNDLE_BIDS, "stations", 1, "another bundle's"),
        (BUNDLE_BIDS, "price", -1, "negative"),
        (BUNDLE_BIDS, "bundle", 1, "repeated"),
        (BUNDLE_BIDS, "bundle", 200, "at most 100 for each station"),
    ],
)
def test_a_bad_row_is_rejected_alone(bundled, layout, column, value, reason):
    orders = first_orders(bundled)[2]
    rows = deepcopy((with_named_channels(orders) if column == "channels" else orders)[layout.name])
    if column.endswith("_count"):
        name = column.removesuffix("_count")
        rows[column] = rows[column].copy()  # the agent gives several lists one array of counts
        rows[name] = np.insert(rows[name], 0, np.zeros(value - rows[column][0]))
    rows[column][0] = value
    rejections = []
    kept = screen(layout, rows, bundled.markets["stations"].house(), bundled.labels, rejections)
    assert len(kept["agent"]) == len(rows["agent"]) - 1
    assert reason in rejections[0][3]


def one_round(plan):
    market, parts = plan.markets["stations"], []
    agent, _, orders = first_orders(plan)
    awards = market.house().clear(0, orders, in_process).awards
    idle = first_orders(plan, 1)[0]
    for number, (each, won) in enumerate([(agent, awards), (idle, {"grants": GRANTS.empty()})]):
        rows = each.serve(won)[STATION_SERVICE.name]
        parts.append({"agent": np.full(len(rows["station"]), number), **rows})
    service = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return orders | awards | {STATION_SERVICE.name: service}


def test_the_audits_checks_of_grants_can_each_fail(bundled):
    market, tables = bundled.markets["stations"], one_round(bundled)
    grants = tables["grants"]
    single, wide = take(grants, grants["bundle"] == -1), take(grants, grants["bundle"] == 0)
    assert single["station"].tolist() == [0, 1]

    def found(rows, **changes):
        changed = rows | {name: np.array(values) for name, values in changes.items()}
        return " ".join(market.violations(tables | {GRANTS.name: changed}))

    assert found(grants) == ""
    assert "interference distance" in found(single, channels=[3, 3])
    assert "does not exist" in found(single, channels=[3, 20])
    assert "not its own" in found(single, agent=[0, 1])
    assert "for no bid" in found(single, bundle=[-1, 7])
    assert "other than its bid" in found(grants, charge_micro=grants["charge_micro"] + 1)
    assert "asked for" in found(single, bundle=[-1, 2])
    assert "asked for" in found(wide, channels=[0, 2])
    assert "another channel of the same station" in found(wide, channels=[0, 0])
    assert "other channels than it was granted" in found(wide)
    tables["station_bids"]["bids"] = tables["station_bids"]["bids"] * 0
    assert "below the reserve" in found(single)


def test_the_audits_checks_of_service_can_each_fail(bundled):
    market, tables = bundled.markets["stations"], one_round(bundled)
    service = tables["station_service"]

    def found(rows):
        return " ".join(market.violations(tables | {STATION_SERVICE.name: rows}))

    def scaled(column, factor):
        return found(service | {column: service[column] * factor})

    assert "A does not record" in found(take(service, np.array([0, 0, 1, 2, 3, 4, 5])))
    assert "B does not record" in found(take(service, np.arange(5)))
    assert "no operator" in scaled("agent", 2)
    assert "from 0 to 100%" in scaled("carried_erlangs", 2)
    assert "other traffic" in scaled("carried_erlangs", 0.99)
    assert "other channels" in scaled("channels_won", 2)
    assert "another value" in scaled("value_micro", 2)


def test_the_example_trades_audits_and_repeats(tmp_path):
    options = {"rounds": 6, "overrides": {"start_hour": 17}}
    summary = run("stations", tmp_path / "one", **options)
    figures = summary.markets["stations"]
    assert figures["channels_granted"] > figures["channels_in_bundles"] > 0
    assert figures["reuse"] > 1
    assert summary.rejections == 0
    assert all(profit > 0 for profit in summary.profit.values())
    assert bandmarket.audit(tmp_path / "one").violations == []
    options["overrides"]["faults.commit_s"] = 0
    assert run("stations", tmp_path / "two", actors=3, **options).digest == summary.digest


def test_truthful_bidders_pay_their_value_and_the_reserve_shuts_out_low_bids(tmp_path):
    operator = {"name": "A", "stations": sites(0), "load_erlangs": {"gsm": 10}, **STEADY}
    free = run(scenario(operator), tmp_path / "free")
    assert free.revenue == pytest.approx(4 * 0.1 * carried(10, 24), abs=1e-4)
    assert free.profit["A"] == pytest.approx(0, abs=1e-4)
    # The first channel is worth 0.66, or 3.3 for each MHz.
    dear = run(scenario(operator, reserve_price_per_mhz=3), tmp_path / "dear")
    assert dear.markets["stations"]["blocking"]["A"] == pytest.approx(1 - carried(10, 8) / 10, 1e-3)


def test_grants_that_a_papers_method_gets_wrong_are_withheld(tmp_path):
    noisy = {"model": "sinr", "alpha": 4, "beta_db": 0, "radius": 1, "noise": 0.999}
    operator = {"name": "A", "stations": sites(0, 6, 60), "load_erlangs": {"gsm": 3}, **STEADY}
    summary = run(scenario(operator, interference=noisy, method="gacp"), tmp_path / "run")
    assert summary.markets["stations"]["channels_granted"] == 4
    assert bandmarket.audit(tmp_path / "run").violations == []
    notes = bandmarket.open_run(tmp_path / "run").table("solves")["note"].to_pylist()
    assert all("2 of its grants were withheld" in note for note in notes)


def test_stations_stand_on_islands_or_are_scattered_around_them():
    islands = [{"name": "W", "lon": 179.99, "lat": 10}, {"name": "E", "lon": -179.99, "lat": 10}]
    operators = {"name": "A", "islands": {"E": 3}}, {"name": "B", "count": 2, "stations": 20}
    plan = plan_of(scenario(*operators, side_km=2) | {"geography": {"islands": islands}})
    stations = plan.markets["stations"].sites
    assert stations.names[:2] == ["A/E", "B-1/S1"]
    assert stations.weights[0] == 3
    assert stations.positions_km[0] == pytest.approx(plan.world.islands.positions_km[1])
    middle = plan.world.islands.positions_km.mean(axis=0)
    assert 1 < np.linalg.norm(stations.positions_km[1:] - middle, axis=1).max() < 1.42
    assert not np.allclose(stations.lon_lat[1:21], stations.lon_lat[21:], rtol=0, atol=1e-4)


def test_a_sites_file_is_read_once_and_then_not_needed(tmp_path):
    file = tmp_path / "sites.csv"
    file.write_text("operator,lon,lat\nNorth,10,50\nNorth,10.1,50\nSouth,10,50\nOther,11,50\n")
    kept = {"file": str(file), "options": {"operators": ["North", "South"]}}
    summary = run(scenario({"name": "South", "profile": "flat"}, sites=kept), tmp_path / "run")
    assert list(summary.profit) == ["South", "North"]
    assert summary.markets["stations"]["stations"] == 3
    with pytest.raises(InputError, match="did you mean 'South'"):
        run(scenario({"name": "Suoth"}, sites=str(file)), tmp_path / "misspelt")
    file.unlink()
    assert bandmarket.audit(tmp_path / "run").violations == []


def test_real_sites_trade(public_data, tmp_path):
    document = scenario(sites=str(public_data / "cambridge-ofcom.csv")) | {"rounds": 1}
    summary = run(document, tmp_path / "run")
    assert summary.agents == 5
    assert summary.markets["stations"]["reuse"] > 10
    assert bandmarket.audit(tmp_path / "run").violations == []


DEGREES = [{"name": "d", "lon": 0, "lat": 0}]
GSM = {"channel_type": "gsm"}


@pytest.mark.parametrize(
    ("operator", "fields", "message"),
    [
        ({"load_erlangs": {"gms": 1}}, {}, "operator 'A': unknown channel type 'gms'"),
        ({"stations": 0}, {}, "stations.count"),
        ({"stations": 400_000, "count": 2}, {}, "over the limit of 500,000"),
        ({"stations": 20_000, "most_channels": 2000}, {}, "lower most_channels"),
        ({"stations": 3, "islands": ["I1"]}, {}, "not both"),
        ({"islands": ["I99"]}, {}, "unknown island 'I99'"),
        ({"stations": [{"name": "s", "x_km": 1}]}, {}, "give x_km and y_km"),
        ({"stations": sites(0) + DEGREES}, {}, "'d' is not placed like 's0'"),
        ({"stations": DEGREES}, {}, "'A' stands at degrees and 'B' on a plane"),
        ({"profile": "busy"}, {}, "unknown profile"),
        ({"super_channels": GSM | {"channels": 9}}, {}, "the band has 8"),
        ({"packages": GSM, "super_channels": GSM}, {}, "different channel types"),
        ({}, {"method": "gaht"}, "is for the 'sinr'"),
        ({"stations": 5000}, {"method": "exact"}, "too many for the method 'exact'"),
        ({}, {"sites": "absent.csv"}, "absent.csv"),
        (
            {},
            {"interference": {"model": "sinr", "alpha": 4, "beta_db": 5, "radius": 1, "noise": 1}},
            "noise alone",
        ),
    ],
)
def test_bad_scenarios_name_the_cause(operator, fields, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run(scenario({"name": "A", **operator}, {"name": "B"}, **fields), tmp_path / "run")
