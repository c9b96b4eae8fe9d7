"""A user's market that comes before the others: one run of two stages, wherever it stops."""

import json
from contextlib import suppress
from pathlib import Path

import pytest

import bandmarket
from bandmarket.results import folders
from tests.plug_ins.guide import edit

pytestmark = pytest.mark.usefixtures("guide")
EVERY_ROUND = {"faults.commit_s": 0}


def run(**options):
    return bandmarket.run("ascending.yaml", runtime="local", **options)


def channels(stored):
    loads = stored.table("loads").to_pandas()
    return {agent: set(own) for agent, own in loads.groupby("agent", observed=True)["channels"]}


def test_the_winner_holds_its_licence_from_the_first_round():
    steps = []
    summary = run(out="out", progress=lambda *step: steps.append(step))
    stored = bandmarket.open_run("out")
    (sale,) = stored.table("sold").to_pylist()
    assert channels(stored) == {"North": {20}, "South": {10}, "Dart": {4}}
    assert (sale["agent"], sale["round"] + 1) == ("North", stored.bidding.rounds)
    assert (stored.rounds, stored.complete, stored.bidding.complete) == (4, True, True)
    assert steps == sorted(steps)
    assert [done == total for done, total in steps].count(True) == 1
    assert summary.digest == stored.digest == run(zones=2).digest != stored.bidding.digest


def test_only_the_runs_share_of_the_payment_counts_and_none_of_the_forecast():
    summary = run(out="out")
    (sale,) = bandmarket.open_run("out").table("sold").to_pylist()
    paid, leasing, award = sale["charge_micro"] / 1e6, *summary.markets.values()
    assert summary.welfare == leasing["welfare"]
    assert award["term_value"] >= award["term_revenue"] == paid
    assert summary.revenue - leasing["revenue"] == pytest.approx(paid / (30 * 24))  # for an hour
    assert sum(summary.profit.values()) == pytest.approx(summary.welfare - paid / (30 * 24))


def test_it_goes_on_alike_after_a_stop_before_any_write(monkeypatch):
    edit("*= 1.5", "*= 15", file="ascending.py")
    write, left = folders.LocalFolder.write, []

    def failing(folder, name, content):
        if not name.startswith(("tables", "code", "commits")) and left and left.pop():
            raise KeyboardInterrupt
        write(folder, name, content)

    monkeypatch.setattr(folders.LocalFolder, "write", failing)
    whole, reached = run(rounds=2), set()
    for writes in range(1, 11):
        left[:], out = [True] + [False] * writes, f"out-{writes}"
        with suppress(KeyboardInterrupt):
            run(rounds=2, overrides=EVERY_ROUND, out=out)
        left.clear()
        stored = bandmarket.open_run(out)
        bidding = stored.bidding
        reached.add((bidding and bidding.complete, stored.complete))
        assert bandmarket.audit(out).violations == []
        if bidding and bidding.rounds:
            assert stored.summary.rounds == stored.rounds
        resumed = bandmarket.resume(out, runtime="local")
        assert (resumed.digest, resumed.profit) == (whole.digest, whole.profit)
    assert reached == {(None, False), (False, False), (True, False), (True, True)}


def test_the_audit_covers_the_bidding():
    run(out="out")
    run(out="other", overrides={"leasing.pno.South.load": 6})
    found = bandmarket.audit("out", replay=True)
    assert (found.ok, found.bidding_rounds) == (True, bandmarket.open_run("out").bidding.rounds)
    max(Path("out/bidding/tables/sold").iterdir()).write_bytes(b"")
    assert bandmarket.audit("out").violations[0].startswith("bidding: ")
    Path("out/bidding").rename("spoilt")
    assert "manifest.json is missing" in bandmarket.audit("out").violations[0]
    Path("other/bidding").rename("out/bidding")
    assert "is not the bidding of this run" in bandmarket.audit("out").violations[0]


def test_an_old_run_stands_until_the_new_bidding_has_a_round(cli):
    digest = run(out="out").digest
    assert cli("export", "out").status == 0
    assert {"sold.csv", "bidding_charges.csv"} < {p.name for p in Path("out/export").iterdir()}
    edit("left, charge =", "1 / 0\n        left, charge =", file="ascending.py")
    with pytest.raises(bandmarket.RunError, match="ZeroDivisionError"):
        run(out="out", overwrite=True)
    assert (bandmarket.open_run("out").digest, bandmarket.audit("out").ok) == (digest, True)
    with pytest.raises(bandmarket.InputError, match="resume the directory that holds it"):
        bandmarket.resume("out/bidding", runtime="local")
    bandmarket.run("licence.yaml", rounds=1, runtime="local", out="out", overwrite=True)
    assert not {"bidding", "export"} & {path.name for path in Path("out").iterdir()}


def test_it_passes_the_conformance_check_in_both_stages():
    edit("*= 1.5", "*= 4", file="ascending.py")
    found = bandmarket.check_market("ascending.yaml", rounds=3, runtime="local")
    assert [check for check in found["checks"] if not check["passed"]] == []
    assert {"the bidding plays every round", "is the same in zones"} < {
        check["check"] for check in found["checks"]
    }


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (("    comes_first = True\n", "    comes_first = True\n    most_rounds = 2\n"), "after 2"),
        (('"800 MHz"', '"900 MHz"'), "not among leasing.band_types"),
        (('market="leasing"', 'market="auction"'), "which this scenario does not have"),
        (("30 * 24 * 60", "30"), "lengthen the term"),
        (("[1] * len(self.world.islands)", "[1]"), "for each island"),
        (("agent=name", "agent=name.lower()"), "did you mean 'North'"),
    ],
)
def test_a_fault_is_named(changes, message):
    edit(*changes, file="ascending.py")
    with pytest.raises(bandmarket.BandmarketError, match=message):
        run()


def test_a_users_market_can_warn_of_its_settings(caplog):
    edit("    def house(", "    def doubts(self):\n        return ['too few']\n\n    def house(")
    bandmarket.run("licence.yaml", rounds=1, runtime="local")
    assert "too few" in caplog.text


def test_only_a_market_that_comes_first_can_close():
    edit("bm.Payments(winner, price))", "bm.Payments(winner, price), closes=True)")
    with pytest.raises(bandmarket.RunError, match="comes_first = True"):
        bandmarket.run("licence.yaml", runtime="local")


def test_a_later_market_of_the_users_is_given_its_holdings():
    edit(
        "    def house(self):",
        "    def with_holdings(self, holdings):\n        self.held = holdings\n"
        "        return self\n\n"
        "    def forecast(self, agent, spectrum, lots, minutes):\n"
        "        return bm.Forecast([1], [[2e5 if agent == 'North' else 3e5]])\n\n"
        "    def figures(self, totals, rounds):\n"
        "        return {'held': {own.agent: sum(own.lots) for own in self.held}}\n\n"
        "    def house(self):",
    )
    edit('market="leasing"', 'market="day"', '["leasing"]', '["day"]', file="ascending.py")
    later = {"use": "licence.py:Licence", "buyers": [{"name": "North"}, {"name": "South"}]}
    summary = run(overrides={"leasing": None, "markets.day": later}, out="out")
    assert summary.markets["day"]["held"] == {"South": 2}
    assert json.loads(Path("out/manifest.json").read_text())["markets"].keys() == {
        "ascending",
        "day",
    }
    assert bandmarket.audit("out", replay=True).ok
