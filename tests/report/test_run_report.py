"""A run's report against its tables, added up here row by row."""

import html
from collections import Counter, defaultdict
from pkgutil import resolve_name

import numpy as np
import pytest

import bandmarket
from bandmarket.markets import MARKETS
from bandmarket.reports.words import change
from tests.report.reading import (
    ODD_NAMES,
    amount,
    blocks,
    column,
    five_markets,
    frames,
    prose,
    report_of,
    rows_of,
    stored,
    titled,
    traces,
)


@pytest.fixture(scope="module")
def report(run_folder):
    return report_of(run_folder)


def drawn(chart, axis="y"):
    return {html.unescape(trace["name"]): trace[axis] for trace in traces(chart)}


def by_round(rows, value):
    sums = defaultdict(lambda: [0.0] * 6)
    for row in rows:
        sums[row["agent"]][row["round"]] += value(row)
    return sums


def test_it_leads_with_the_gain_over_static(report, run_folder):
    summary = bandmarket.open_run(run_folder).summary
    assert summary.gain_over_static > 0.01
    assert f"{summary.gain_over_static:.1%} more value than the best static" in report.headline
    leasing = change(summary.markets["leasing"]["gain_over_static"])
    assert f"Leasing delivered {leasing} value than the best static split." in report.lead
    assert not report.warning


def test_the_map_has_each_award_on_its_islands(report, run_folder):
    content = titled(report, "Island auction: bands on each island").content
    expected = np.zeros((6, 3, 3))
    for award in rows_of(run_folder, "awards"):
        for island in ODD_NAMES[:2] if award["place"] == "cell" else [award["place"]]:
            place, holder = (
                content["places"].index(island),
                content["holders"].index(award["agent"]),
            )
            expected[award["round"], place, holder] += len(award["bands"])
    assert expected.any(axis=(0, 1)).all()
    assert np.array_equal(frames(content), expected)
    assert content["moments"][1] == "Round 1, 08:00"


@pytest.mark.parametrize(
    ("title", "table", "place", "units"),
    [
        (
            "Leasing: channels on each island",
            "loads",
            "island",
            lambda r: r["channels"] + r["leased"],
        ),
        ("Spectrum at each station", "grants", "station", lambda r: 0.2 * len(r["channels"])),
        ("Channels of each user", "channel_shares", "agent", lambda r: len(r["channels"])),
    ],
)
def test_the_other_maps_have_what_was_held_in_each_place(
    report, run_folder, title, table, place, units
):
    content = titled(report, title).content
    expected = np.zeros((6, len(content["places"])))
    for row in rows_of(run_folder, table):
        expected[row["round"], content["places"].index(row[place])] += units(row)
    assert expected.any()
    assert frames(content).sum(axis=2) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("title", "table", "key"),
    [
        ("Island auction: load", "service", "terminals"),
        ("Leasing: load", "loads", "load"),
        ("Station auction: load", "station_service", "offered_erlangs"),
        ("Packets over time", "merit_licences", "packets"),
    ],
)
def test_a_stack_has_each_agents_sum_in_each_round(report, run_folder, title, table, key):
    expected = by_round(rows_of(run_folder, table), lambda row: row[key])
    chart = titled(report, title)
    assert drawn(chart) == {name: pytest.approx(own, rel=1e-6) for name, own in expected.items()}
    assert traces(chart)[0]["x"] == [5, 8, 11, 14, 17, 20]


def test_prices_are_those_of_the_tables(report, run_folder):
    prices = np.reshape([row["price_micro"] / 1e6 for row in rows_of(run_folder, "prices")], (6, 3))
    low, high, mean = (t["y"] for t in traces(titled(report, "Island auction: price of a band")))
    assert np.array([low, high, mean]) == pytest.approx(
        np.array([prices.min(axis=1), prices.max(axis=1), prices.mean(axis=1)]), rel=1e-6
    )
    leases = [
        r for r in rows_of(run_folder, "leases") if (r["round"], r["band_type"]) == (2, "900")
    ]
    paid = sum(r["charge_micro"] for r in leases) / 1e6 / sum(r["channels"] for r in leases)
    chart = titled(report, "Leasing: price paid for a channel")
    assert drawn(chart)["900"][2] == pytest.approx(paid, rel=1e-6)


def test_profit_is_the_summarys(report, run_folder):
    profit = bandmarket.open_run(run_folder).summary.profit
    shown = column(titled(report, "Profit is true value less charges"), "Profit (money units)")
    assert {name: amount(cell) for name, cell in shown.items()} == pytest.approx(profit, rel=0.005)
    over_time = drawn(titled(report, "Island auction: profit over time"))
    assert {name: sum(own) for name, own in over_time.items()} == pytest.approx(
        {name: profit[name] for name in ODD_NAMES[:3]}, rel=1e-6
    )


def test_blocking_is_the_summarys_and_is_judged_by_each_operators_target(report, run_folder):
    figures = bandmarket.open_run(run_folder).summary.markets["leasing"]
    chart = drawn(titled(report, "Leasing: blocking against target"), "x")
    stages = {"before the trade": "_before", "promised": "_promised", "delivered": ""}
    for stage, ending in stages.items():
        expected = [max(100 * share, 0.001) for share in figures[f"blocking{ending}"].values()]
        assert chart[stage] == pytest.approx(expected, rel=1e-3)
    assert chart["target"] == [1, 20, 0.001]
    targets = dict(zip(ODD_NAMES[3:6], (0.01, 0.2, 1e-6), strict=True))
    missed = [name for name, share in figures["blocking"].items() if share > targets[name]]
    assert 0 < len(missed) < 3
    assert f"{len(missed)} of 3 operators missed the target: {' and '.join(missed)}." in prose(
        report
    )


def test_an_agent_keeps_one_colour_and_shares_it_with_no_rival(report):
    colours = defaultdict(set)
    for chart in blocks(report, "chart"):
        if "price" not in chart.title:  # its band and channel types bear agents' names
            for trace in traces(chart):
                colours[html.unescape(trace["name"])].add(str(trace["marker"]["color"]))
    for table in blocks(report, "table"):
        for row, colour in zip(table.rows, table.colours, strict=False):
            colours[row[0]].add(colour)
    for content in (block.content for block in blocks(report, "map")):
        assert len(set(content["colours"])) == len(content["holders"])
        for name, colour in zip(content["holders"], content["colours"], strict=True):
            colours[name].add(colour)
    assert [len(colours[name]) for name in ODD_NAMES] == [1] * len(ODD_NAMES)


def test_a_market_with_no_section_still_gets_its_figures_and_map(run_folder, monkeypatch):
    for market in MARKETS.values():
        monkeypatch.setattr(resolve_name(market), "view", None)
    report, summary = report_of(run_folder), bandmarket.open_run(run_folder).summary
    figures = column(titled(report, "Figures", "Fair share"), "Value")
    jain = summary.markets["fair_share"]["jain_index"]
    assert amount(figures["jain index"]) == pytest.approx(jain, abs=1e-3)
    held = frames(titled(report, "Auction: units on each island").content)
    assert held.sum() / (6 * 3 * 4) == pytest.approx(summary.markets["auction"]["utilisation"])


@pytest.mark.parametrize("market", ["auction", "leasing", "stations", "fair_share", "merit"])
def test_one_round_of_one_market(market, tmp_path):
    scenario = five_markets()
    scenario = {"rounds": 1, "geography": scenario["geography"], market: scenario[market]}
    report = report_of(stored(scenario, tmp_path))
    heading = resolve_name(resolve_name(MARKETS[market]).view).title
    assert column(titled(report, "By market"), "Market") == {heading: heading}
    assert "1 round of 15 minutes" in report.subject
    over_time = [c for c in blocks(report, "chart") if c.figure["layout"]["hovermode"][0] == "x"]
    modes = {trace.get("mode", "bars") for chart in over_time for trace in traces(chart)}
    assert "lines" not in modes  # one point makes no line


def test_markets_in_which_nothing_happens(tmp_path):
    scenario = {
        "rounds": 2,
        "geography": {"count": 1},
        "auction": {"cdma": [{"name": "A", "terminals": 0}]},
        "leasing": {"pno": [{"name": "A", "load": 0, "channels": 0}]},
        "stations": {"method": "ga", "operators": [{"name": "A", "load_erlangs": {"gsm": 0}}]},
        "fair_share": {"occupancy": 1, "profile": "flat", "users": [{"name": "A"}]},
    }
    report = report_of(stored(scenario, tmp_path))
    said = prose(report)
    assert report.headline == "No band was worth anything to any network"
    assert "A made a profit of 0 money units." in said
    assert "nan" not in said
    assert "–" not in said


def test_an_unfinished_run_says_so(tmp_path):
    def interrupt(done, total):
        if done >= 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stored("two-islands", tmp_path, overrides={"faults.commit_s": 0}, progress=interrupt)
    report = report_of(tmp_path)
    assert "3 of its 96 rounds" in report.warning
    assert len(frames(blocks(report, "map")[0].content)) == 3


def test_rejections_and_faults_are_counted_by_cause(tmp_path):
    (tmp_path / "bad.py").write_text(
        "def negative(seen):\n    return -1 - seen.values\n\n"
        "def failing(seen):\n    raise ValueError('<b>no</b>')\n"
    )
    cdma = [{"name": n, "strategy": f"{tmp_path}/bad.py:{n}"} for n in ("negative", "failing")]
    scenario = {"rounds": 3, "faults": {"policy": "sit-out"}, "auction": {"cdma": cdma}}
    folder = stored(scenario, tmp_path / "run")
    report, reasons = report_of(folder), Counter(r["reason"] for r in rows_of(folder, "rejections"))
    assert {row[2]: amount(row[3]) for row in titled(report, "Rejected orders").rows} == reasons
    assert "rejected 21 orders, and a failed strategy made an agent sit out 3 times" in prose(
        report
    )
    faults = titled(report, "Faults").rows
    assert sum(amount(row[2]) for row in faults) == 3
    assert all(row[0] == "failing" and "<b>no</b>" in row[1] for row in faults)


def test_solver_gaps_are_those_of_the_table(report, run_folder):
    solves = rows_of(run_folder, "solves")
    gaps = [100 * row["gap"] for row in solves if row["market"] == "fair_share"]
    assert max(gaps) > 0
    assert drawn(titled(report, "Solver gaps"))["Fair shares"] == pytest.approx(gaps, rel=1e-6)
    proved = sum(row["status"] == "optimal" for row in solves)
    assert f"Of {len(solves)} optimised outcomes, {proved} had proof" in prose(report)


def test_who_leased_from_whom(report, run_folder):
    leased = Counter()
    for lease in rows_of(run_folder, "leases"):
        leased[lease["agent"]] += lease["channels"] / 6
    assert drawn(titled(report, "Who leased from whom"), "x") == {
        "007": pytest.approx([leased[name] for name in ODD_NAMES[4:6]], rel=1e-6)
    }
