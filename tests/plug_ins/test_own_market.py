"""A user's market gets all that the built-in ones get, and is never run by a reader."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test

import bandmarket
from bandmarket import InputError, RunError, StrategyError
from bandmarket.markets import MARKETS
from bandmarket.readers.documents import read_document
from bandmarket.scenario.examples import examples
from tests.plug_ins.guide import FILES, STATEFUL, edit
from tests.report.reading import amount, column, report_of, titled

pytestmark = pytest.mark.usefixtures("guide")


def play(out=None, **options):
    return bandmarket.run("licence.yaml", runtime="local", out=out, **options)


def test_the_guides_files_are_short():
    assert len(FILES["licence.py"].splitlines()) < 60
    assert len(FILES["rules.py"].splitlines()) < 20


def test_its_figures_are_those_of_a_second_price_sale():
    summary = play("run", rounds=600)
    bids = bandmarket.open_run("run").table("licence_bids").to_pandas()
    ranked = np.sort(bids.bid.to_numpy().reshape(600, 3))
    assert summary.welfare == pytest.approx(ranked[:, 2].sum(), abs=1e-3)
    assert summary.revenue == pytest.approx(ranked[:, 1].sum(), abs=1e-3)
    # The order statistics of three uniform draws.
    assert (summary.welfare / 600, summary.revenue / 600) == pytest.approx((7.5, 5), abs=0.3)


@pytest.mark.parametrize("key", MARKETS)
def test_a_built_in_market_is_the_same_as_a_users_own(key):
    document = read_document(examples()["five-markets"])
    section = (read_document(examples()["award"]) | document)[key]
    for pno in section.get("pno", ()):
        pno.pop("holdings", None)
    shared = {"rounds": 3, "start_hour": 17, "geography": document["geography"]}
    built_in = bandmarket.run({**shared, key: section}, runtime="local")
    as_own = {**shared, "markets": {key: {"use": MARKETS[key], **section}}}
    own = bandmarket.run(as_own, runtime="local", out="run")
    assert (own.digest, own.markets) == (built_in.digest, built_in.markets)
    assert bandmarket.audit("run", replay=True).violations == []


def test_beside_a_built_in_market_one_name_is_one_account():
    entry = {"use": "licence.py:Licence", "buyers": [{"name": "C1"}, {"name": "new"}]}
    options = {"rounds": 6, "runtime": "local"}
    alone = bandmarket.run("two-islands", **options)
    both = bandmarket.run("two-islands", overrides={"markets.licence": entry}, out="run", **options)
    own = bandmarket.run({"seed": 1, "markets": {"licence": entry}}, **options)
    assert both.markets == alone.markets | own.markets
    assert both.profit["C1"] == pytest.approx(alone.profit["C1"] + own.profit["C1"])
    found = bandmarket.audit("run")
    assert (found.ok, found.not_replayed) == (True, ["licence"])


def test_what_the_broker_pays_out_is_no_revenue():
    edit("bids[ranked[1:2]].sum()", "bids[ranked[1:2]].sum() - 5_000_000")
    summary = play("run")
    prices = bandmarket.open_run("run").table("licence_sales")["charge_micro"].to_numpy() / 1e6
    assert prices.min() < 0 < prices.max()
    assert summary.revenue == pytest.approx(prices[prices > 0].sum())


def test_a_mended_market_resumes_with_all_that_it_remembered():
    edit(*STATEFUL)
    whole = play()
    edit("        ranked =", "        assert round_number < 9\n        ranked =")
    with pytest.raises(
        RunError, match=r"(?s)licence failed in round 9: .*licence.py, line \d+: assert"
    ):
        play("run", overrides={"faults.commit_s": 0})
    assert bandmarket.open_run("run").summary.rounds == 9
    edit("round_number < 9", "True")
    with pytest.raises(InputError, match="changed since"):
        bandmarket.resume("run", runtime="local")
    assert bandmarket.resume("run", runtime="local", allow_changed=True).digest == whole.digest
    assert bandmarket.audit("run", replay=True).violations == []


def test_a_market_with_other_tables_cannot_finish_a_run():
    edit("        ranked =", "        assert round_number < 2\n        ranked =")
    with pytest.raises(RunError):
        play("run")
    edit('"bid", float', '"bid", int')
    with pytest.raises(InputError, match="other tables"):
        bandmarket.resume("run", runtime="local", allow_changed=True)


def test_no_reader_runs_the_code_and_none_needs_it(cli, guide):
    edit("import numpy as np", "import numpy as np\nopen('was run', 'w').close()")
    Path("licence.py").write_text(
        Path("licence.py").read_text()
        + """
    def totals(self, tables):
        return {"bids": len(tables[BIDS.name]["bid"])}
    def figures(self, totals, rounds):
        return {"bids_a_round": totals["bids"] / rounds}
"""
    )
    summary = play("run")
    for _ in ("with the file", "without it"):
        (guide / "was run").unlink(missing_ok=True)
        shutil.rmtree("run/export", ignore_errors=True)
        run = bandmarket.open_run("run")
        assert run.summary.markets["licence"]["bids_a_round"] == 3
        assert (run.table("licence_sales").num_rows, run.scenario.rounds) == (20, 20)
        assert [cli(command, "run").status for command in ("report", "export")] == [0, 0]
        audited = cli("audit", "run", "--json")
        assert (audited.json["ok"], "--replay" in audited.err) == (True, True)
        figures = column(titled(report_of("run"), "Figures"), "Value")
        assert amount(figures["welfare"]) == pytest.approx(summary.welfare, rel=0.005)
        assert not (guide / "was run").exists()
        assert cli("audit", "run", "--replay").status == 0
        (guide / "licence.py").unlink(missing_ok=True)


def test_a_replay_runs_the_code_that_made_the_run(guide):
    play("run")
    edit("import numpy as np", "import numpy as np\nopen('was run', 'w').close()")
    assert bandmarket.audit("run", replay=True).violations == []
    assert not (guide / "was run").exists()


def test_an_installed_market(guide, monkeypatch):
    expected = play().digest
    (guide / "site/my_lab-1.dist-info").mkdir(parents=True)
    (guide / "licence.py").rename("site/my_lab_markets.py")
    Path("site/my_lab-1.dist-info/METADATA").write_text("Name: my-lab\nVersion: 1\n")
    points = "[bandmarket.markets]\nlicence = my_lab_markets:Licence\n"
    Path("site/my_lab-1.dist-info/entry_points.txt").write_text(points)
    monkeypatch.setattr(sys, "path", [str(guide / "site"), *sys.path])
    assert play(overrides={"markets.licence.use": "licence"}).digest == expected
    assert play(overrides={"markets.licence.use": None}).digest == expected
    with pytest.raises(InputError, match="did you mean 'licence'"):
        play(overrides={"markets.licence.use": "license"})


def test_holdings_reach_the_map_and_the_export(cli):
    more = 'bm.Column("island", int, labels="island"), bm.Column("units", int), '
    edit('"The sale.", [', f'"The sale.", [{more}', "sale = {", 'sale = {"island": 2, "units": 3, ')
    play("run")
    assert cli("export", "run").status == 0
    islands = json.loads(Path("run/export/islands.geojson").read_text())["features"]
    held = [sum(v for k, v in i["properties"].items() if k.startswith("licence")) for i in islands]
    assert held == pytest.approx([0, 0, 3, 0, 0, 0, 0])
    assert titled(report_of("run"), "Licence: units on each island")


def test_sweeps_and_tournaments_follow_its_settings_and_its_code():
    edit("list[bm.Trader]", "list[bm.Trader]\n    top_value: float = 1", "(0, 10)", "(0, self.top)")
    edit("return Buyer()", "return type('B', (Buyer,), {'top': self.section.top_value})()")
    grid = {"markets.licence.top_value": [5, 10]}
    low, high = bandmarket.sweep("licence.yaml", grid, runtime="local", out="sweep")["rows"]
    assert 2 * low["welfare"] == pytest.approx(high["welfare"], abs=1e-4)
    Path("typed.py").write_text(
        "from licence import Seen\ndef bid(seen: Seen):\n return seen.value / 2"
    )
    result = bandmarket.tournament("licence.yaml", ["truthful", "typed.py:bid"], runtime="local")
    (truthful_row, shading_row) = result["payoffs"]
    assert all(a > b for a, b in zip(truthful_row, shading_row, strict=True))  # it is dominant
    edit("bids[ranked[1:2]]", "bids[ranked[:1]]")
    again = bandmarket.sweep("licence.yaml", grid, runtime="local", out="sweep")
    assert (again["reused"], again["rows"][0]["revenue"]) == (0, low["welfare"])


def test_the_environment_pays_what_a_run_does():
    env = bandmarket.parallel_env("licence.yaml")
    seen, _ = env.reset()
    earned = dict.fromkeys(env.agents, 0.0)
    while env.agents:
        seen, rewards, *_ = env.step({agent: seen[agent]["value"] for agent in env.agents})
        earned = {agent: earned[agent] + rewards[agent] for agent in earned}
    assert earned == pytest.approx(play().profit, abs=1e-4)
    parallel_api_test(env, num_cycles=30)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("    settings = Settings\n", "", "needs `settings`"),
        ("    def house(", "    def hose(", "needs the method `house`"),
        ("def violations(", "def violation(", "to `violations` if that is meant"),
        ("    vocabulary =", "    words =", "needs a `vocabulary`"),
        ("class Licence(bm.Market)", "class Licence", "subclass of bandmarket.plugins.Market"),
        ('"licence_bids"', '"charges"', "already has a table or labels called 'charges'"),
        ('"licence_bids"', '"../bids"', "lower-case letters"),
        ('"licence_bids"', '"licence_uses"', "appears 2 times"),
        ('"value_micro", int', '"worth", int', "value_micro"),
        ('"charge_micro", int', '"charge_micro", float', "counts millionths"),
        ('"bid", float', '"agent", float', "added by the broker"),
        ('"bid", float', '"bid", str', "dtype"),
        ('"bid", float', '"bid", int, labels="town"', "unknown list of labels 'town'"),
        ("key=()", 'key=("bid",)', "in the key"),
        ("list[bm.Trader]", "list[bm.Member]", "kind of Trader"),
        ('roles = {"buyers"', 'roles = {"bidders"', "no field of the settings"),
        ("list[bm.Trader]", "list[bm.Trader]\n    top: float", "top: this field is required"),
    ],
)
def test_what_cannot_play_is_refused_before_round_one(old, new, message):
    edit(old, new)
    with pytest.raises(InputError, match=message):
        play("run")
    assert not Path("run").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "uniform(0, ",
            "uniform(1 / 0, ",
            r"for buyer-1 in round 0: ZeroDivision.*line \d+: self.value",
        ),
        (
            "        return Seen(turn, self.value)\n",
            "",
            r"`sense` returned None.*line \d+: def sense",
        ),
        (
            "bm.to_micro(won * self.value)",
            "won * self.value",
            r"whole millionths.*line \d+: def serve",
        ),
        ("won * self.value", "won * np.nan", r"not nan.*line \d+: return"),
        ("    def clear(", "    def objection(self): pass\n    def clear(", "`objections`"),
        ("{USES.name: {", "{BIDS.name: {", "cannot give a table 'licence_bids'"),
        ('sale = {"agent": winner, ', "sale = {", "column agent is missing"),
        ('"agent": winner,', '"agent": winner + 3,', "no agent or region"),
        ('"agent": winner,', '"agent": winner - 9,', "no agent or region"),
        ('"agent": winner,', '"agent": winner + 0.5,', "type int32"),
        ('"charge_micro": price', '"charge_micro": bids', "one number of rows"),
        ("Payments(winner, price)", "Payments(winner, price / 1e6)", "whole millionths"),
        ("Payments(winner, price)", "Payments(winner, price, [3])", "payee has the agent number 3"),
        ("        ranked =", "        agents[:] = 0\n        ranked =", "read-only"),
        ("        ranked =", "        while True: pass\n        ranked =", "no answer within"),
        ("self.seed = seed", "self.seed, self.rng = seed, bm.generator(1)", "cannot hold"),
    ],
)
def test_a_fault_stops_the_run_with_its_cause(old, new, message):
    edit(old, new)
    with pytest.raises(RunError, match=f"(?s)the market licence failed.*{message}"):
        play("run", overrides={"faults.deadline_s": 0.5})


def test_a_strategys_bad_answer_is_blamed_on_it_and_can_be_sat_out():
    Path("bad.py").write_text("def bid(seen):\n return 'lots'")
    changes = {"markets.licence.buyers.0.strategy": "bad.py:bid"}
    with pytest.raises(StrategyError, match=r"bad.py:bid of buyer-1 failed .*'lots'"):
        play(overrides=changes)
    assert play(overrides={**changes, "faults.policy": "sit-out"}).faults == 60


def test_the_imports_of_the_first_releases_manual_still_make_a_market():
    from bandmarket.scenario.leasing import Leasing

    assert isinstance(bandmarket.load_scenario("leasing").leasing, Leasing)
    shutil.copy(Path(__file__).with_name("first_release_market.py"), "old.py")
    entry = {"use": "old.py:LicenceMarket", "buyers": [{"name": "buyer", "count": 3}]}
    assert bandmarket.check_market({"markets": {"licence": entry}}, runtime="local")["ok"]
