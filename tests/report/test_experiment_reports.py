import json
import re

import numpy as np
import pytest

from bandmarket.lab.sweeps import sweep
from bandmarket.reports.experiments import scale
from tests.report.reading import amount, blocks, column, prose, report_of, titled, traces


def result_in(folder, kind):
    return json.loads((folder / f"{kind}.json").read_text())


def test_a_sweep_draws_each_cases_mean_and_interval(sweep_folder):
    rows, report = result_in(sweep_folder, "sweep")["rows"], report_of(sweep_folder)
    lines = traces(titled(report, "Revenue against auction.bands"))
    assert [line["name"] for line in lines] == ["vickrey", "pay-as-bid"]
    for line in lines:
        assert (line["x"], line["y"][0]) == ([-1, 2, 4], None)
        for place, bands in ((1, 2), (2, 4)):
            setting = (bands, line["name"])
            own = [
                r["revenue"] for r in rows if (r["auction.bands"], r["auction.method"]) == setting
            ]
            assert line["y"][place] == pytest.approx(np.mean(own), rel=1e-6)
            reach = 12.7062 * abs(own[0] - own[1]) / 2  # Student's t for two samples
            assert line["error_y"]["array"][place] == pytest.approx(reach, rel=1e-4)
    by_method = traces(titled(report, "Revenue against auction.method"))
    assert {t["name"]: t["y"] for t in by_method} == {
        str(bands): [line["y"][place] for line in lines] for place, bands in ((1, 2), (2, 4))
    }


def test_a_sweep_begins_with_its_assumptions(sweep_folder):
    report = report_of(sweep_folder)
    assert "names no data or publication" in report.basis
    note, table = report.sections[0].blocks
    assert "varies auction.bands and auction.method" in note.text
    assert table.title == "The main assumptions: island auction"


def test_a_sweep_lists_its_failed_cases(sweep_folder):
    report = report_of(sweep_folder)
    assert "4 of the 12 runs failed" in report.warning
    failed = titled(report, "Failed cases").rows
    assert [row[0] for row in failed] == [
        f"auction.bands = -1 and auction.method = {method}" for method in ("vickrey", "pay-as-bid")
    ]
    assert all("auction.bands" in row[1] for row in failed)


@pytest.mark.parametrize("grid", [{}, {"geography": [{"count": 2}, {"count": 3}]}])
def test_a_sweep_with_one_seed_and_no_static_allocation(grid, tmp_path):
    no_channels = {"rounds": 1, "leasing.pno.*.channels": 0, "leasing.sno.*.channels": 0}
    sweep("leasing", grid, overrides=no_channels, runtime="local", out=tmp_path)
    report = report_of(tmp_path)
    assert report.headline.startswith("Welfare")
    assert "no intervals" in report.lead
    assert len(blocks(report, "chart")) == 3 * len(grid)  # welfare, revenue and blocking


def test_a_tournament_names_its_winner_with_the_paired_difference(tournament_folder):
    result, report = result_in(tournament_folder, "tournament"), report_of(tournament_folder)
    shading, [pair] = result["strategies"][1], result["differences"]
    assert (
        report.headline
        == f"“shading” made the most profit, {shading['profit']:.3g} money units a run"
    )
    assert f"{pair['mean']:.3g} ± {pair['high'] - pair['mean']:.2g} money units more" in report.lead
    assert column(titled(report, "Payoffs"), "truthful") == {
        "truthful": "0",
        "shading": f"▸ {result['payoffs'][1][0]:.3g}",
    }
    assert column(titled(report, "Profiles"), "Who plays what")["1"] == "all play shading"
    assert column(titled(report, "Profiles"), "Equilibrium")["2"] == "no: C1 and C2 would switch"
    gain = result["profiles"][1]["seats"][1]["gain"]
    shown = column(titled(report, "Each agent's gain from switching"), "Gain")["2"]
    mean, reach = map(amount, shown.split(" ± "))
    assert shown.startswith("+")
    assert mean == pytest.approx(gain["mean"], rel=0.005)
    assert reach == pytest.approx(gain["high"] - gain["mean"], rel=0.05)
    assert traces(titled(report, "Replicator dynamics"))[1]["y"][::100] == [50, 100]
    [effects] = traces(titled(report, "Effect on revenue"))
    assert effects["x"] == pytest.approx([0, shading["revenue_effect"]["mean"]], rel=1e-6)


def test_a_tournament_says_its_payment_rule_or_that_it_was_not_stored(tournament_folder, tmp_path):
    assert "The payment rule was “pay-as-bid”" in report_of(tournament_folder).lead
    result = result_in(tournament_folder, "tournament")
    old = {key: result[key] for key in result.keys() - {"payment_rule", "currency", "basis"}}
    (tmp_path / "tournament.json").write_text(json.dumps(old))
    assert "did not record the payment rule" in report_of(tmp_path).lead
    (tmp_path / "tournament.json").write_text(json.dumps(result | {"currency": "EUR"}))
    assert "EUR a run" in report_of(tmp_path).headline


def test_the_equilibria_of_an_old_tournament_are_only_candidates(tournament_folder, tmp_path):
    result = result_in(tournament_folder, "tournament") | {"equilibria": [[0.0, 1.0]]}
    old = {key: result[key] for key in result.keys() - {"profiles", "lineups", "search_runs"}}
    (tmp_path / "tournament.json").write_text(json.dumps(old | {"format_version": 1}))
    assert column(titled(report_of(tmp_path), "Candidates"), "shading") == {"Candidate 1": "100%"}


def test_a_lead_whose_interval_has_zero_in_it_is_not_called_a_win(tournament_folder, tmp_path):
    result = result_in(tournament_folder, "tournament")
    result["differences"][0]["low"] = -1
    (tmp_path / "tournament.json").write_text(json.dumps(result))
    assert report_of(tmp_path).headline.endswith("but its lead is within chance")


def test_scaling_plots_follow_amdahls_law(scale_folder):
    report = report_of(scale_folder)

    def lines(title):
        drawn = traces(titled(report, title))
        ideal = next(trace["y"] for trace in drawn if trace["name"] == "ideal")
        return {t["name"]: (t["x"], t["y"]) for t in drawn if t["name"] != "ideal"}, ideal

    strong, ideal = lines("Speed-up")
    assert strong["200 islands"] == ([1, 2, 4], pytest.approx([1, 1 / 0.6, 2.5], rel=1e-6))
    assert (len(strong), ideal) == (3, [1, 2, 4])
    weak, ideal = lines("Efficiency")
    assert weak["from 100 islands, 1 actor"] == ([1, 2, 4], pytest.approx([100, 100 / 1.2, 62.5]))
    assert (len(weak), set(ideal)) == (3, {100})
    growth, ideal = lines("Time against islands")
    assert growth["1 actor"] == ([100, 200, 400], [1, 2, 4]) == ([100, 200, 400], ideal)
    assert "Time against terminals" not in [chart.title for chart in blocks(report, "chart")]


def test_one_point_says_how_to_get_scaling_plots(scale_folder):
    result = result_in(scale_folder, "scale")
    report = scale.report({**result, "points": [result["points"][0] | {"actors": 0}]})
    assert [chart.title for chart in blocks(report, "chart")] == ["Where the time goes"]
    assert len(re.findall("--actors", prose(report))) == 2


def test_a_replication_shows_differences_with_their_causes(replication_folder):
    report = report_of(replication_folder)
    assert report.headline.startswith("1 of 2 ")
    causes = column(titled(report, "Where we differ, and why"), "Cause")
    assert causes == {"Figure 2": "states are counted twice"}
    assert titled(report, "Figure 2").figure["layout"]["yaxis"]["type"] == "log"
    colours = [
        {t["name"]: t["marker"] for t in traces(titled(report, f"Figure {n}"))} for n in "24"
    ]
    assert colours[0]["a"] == colours[1]["a"] != colours[1]["b"]
