"""A result knows the code and the files that made it."""

import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import bandmarket
from bandmarket import InputError, StrategyError

pytestmark = pytest.mark.usefixtures("project")
SEAT = "auction.cdma.A.strategy"


def play(strategy="mine.py:from_file", **options):
    return bandmarket.run("s.yaml", overrides={SEAT: strategy}, runtime="local", **options)


def digest_at(factor):
    return play({"name": "shading", "factor": factor}).digest


def resume(path="run", **options):
    return bandmarket.resume(path, runtime="local", **options)


@pytest.fixture
def stop_in_round_four(monkeypatch):
    def stop(strategy="mine.py:from_file", out="run"):
        monkeypatch.setenv("DIE", "1")
        with pytest.raises(StrategyError):
            play(strategy, out=out)
        monkeypatch.delenv("DIE")

    return stop


def write_text(factor):
    Path("factor.txt").write_text(str(factor))


def write_module(factor):
    Path("lib").mkdir(exist_ok=True)
    for path in ("near_numbers.py", "lib/far_numbers.py"):
        Path(path).write_text(f"FACTOR = {factor}")


READERS = {
    "text": (write_text, "", "float(open('factor.txt').read())"),
    "npy": (lambda factor: np.save("w.npy", factor), "import numpy\nW = numpy.load('w.npy')", "W"),
    "path": (
        write_module,
        "import sys\nsys.path.insert(0, 'lib')\nimport far_numbers",
        "far_numbers.FACTOR",
    ),
    "late": (
        write_module,
        "def late():\n import near_numbers\n return near_numbers.FACTOR",
        "late()",
    ),
    "by name": (write_module, "import importlib", "importlib.import_module('near_numbers').FACTOR"),
}


@pytest.mark.parametrize("reader", READERS)
def test_a_sweep_follows_what_the_strategy_imported_and_opened(reader):
    write, top, factor = READERS[reader]
    Path("own.py").write_text(f"{top}\ndef bid(seen):\n return {factor} * seen.values")

    def sweep(**options):
        changes = {SEAT: "own.py:bid"}
        result = bandmarket.sweep("s.yaml", overrides=changes, runtime="local", out="s", **options)
        return result["reused"], result["rows"][0]["digest"]

    write(0.9)
    assert [sweep(), sweep(), sweep(fresh=True)] == [(n, digest_at(0.9)) for n in (0, 1, 0)]
    write(0.4)
    assert sweep() == (0, digest_at(0.4))
    assert "lib" not in sys.path


def test_a_tournament_says_what_it_reused_and_follows_the_files(cli):
    command = ["tournament", "s.yaml", "--runtime=local", "--seeds=2", "--rounds=2", "--out=t"]
    command += ["--strategy=truthful", "--strategy=mine.py:from_file"]
    os.chdir("project")
    assert "8 run, 0 already there" in cli(*command).out
    assert "0 run, 8 already there" in cli(*command).out
    write_text(0.4)
    changed = cli(*command, "--json").json
    assert changed["reused"] == 2  # those in which both seats are truthful
    fresh = cli(*command, "--json", "--fresh").json
    assert (fresh["reused"], fresh["payoffs"]) == (0, changed["payoffs"])


def test_a_module_that_the_caller_imported_long_ago_is_read_again(monkeypatch):
    write_module(0.9)
    monkeypatch.syspath_prepend("lib")
    monkeypatch.setitem(sys.modules, "far_numbers", __import__("far_numbers"))
    write_module(0.45)
    Path("own.py").write_text("def bid(s):\n import far_numbers as n\n return n.FACTOR * s.values")
    assert play("own.py:bid").digest == digest_at(0.45)
    assert sys.modules.pop("far_numbers").FACTOR == 0.9


def test_a_damaged_case_is_run_again():
    first = bandmarket.sweep("s.yaml", runtime="local", out="s")
    (case,) = Path("s/cases").iterdir()
    case.write_text(case.read_text().replace('"welfare": ', '"welfare": 1', 1))
    again = bandmarket.sweep("s.yaml", runtime="local", out="s")
    assert (again["reused"], again["rows"]) == (0, first["rows"])


def test_resume_refuses_a_data_file_that_changed(stop_in_round_four):
    stop_in_round_four()
    write_text(0.4)
    with pytest.raises(InputError, match=r"factor\.txt changed since"):
        resume()
    Path("factor.txt").write_bytes(
        Path(__file__).with_name("work").joinpath("factor.txt").read_bytes()
    )
    assert resume().digest == digest_at(0.9)


def test_resume_refuses_another_module_of_the_same_name(stop_in_round_four, project, monkeypatch):
    stop_in_round_four("mine:from_file")
    other = shutil.copytree(project, project.with_name("other"))
    (other / "mine.py").write_text("def from_file(seen):\n return seen.values")
    monkeypatch.chdir(other)
    with pytest.raises(InputError, match=r"other/mine\.py changed since"):
        resume(project / "run")


@pytest.mark.parametrize("strategy", ["mine.py:from_file", "mine:from_file"])
@pytest.mark.parametrize("what", ["project renamed", "run sent alone"])
def test_a_run_resumes_wherever_it_goes(stop_in_round_four, project, monkeypatch, strategy, what):
    expected = digest_at(0.9)
    stop_in_round_four(strategy)
    monkeypatch.chdir(project.parent)
    if what == "project renamed":
        run = project.rename("renamed") / "run"
    else:
        run = (project / "run").rename("sent")
        shutil.rmtree(project)
    assert resume(run).digest == expected
    assert bandmarket.audit(run).ok


def test_a_file_mended_in_another_copy_is_found_by_its_relative_name(project, monkeypatch, caplog):
    """As when `ray job submit --working-dir .` ran a copy of the project."""
    expected, source = digest_at(0.9), Path("mine.py").read_text()
    Path("mine.py").write_text(source.replace('os.environ.get("DIE")', "True"))
    monkeypatch.chdir(shutil.copytree(project, project.with_name("job")))
    with pytest.raises(StrategyError):
        play(out=project.with_name("out"))
    monkeypatch.chdir(project)
    Path("mine.py").write_text(source)
    with pytest.raises(StrategyError):
        resume("../out")
    assert "used only with --allow-changed" in caplog.text
    assert resume("../out", allow_changed=True).digest == expected


def test_the_run_keeps_no_hidden_or_distant_file(project):
    (project.parent / "distant").write_text("far away")
    Path(".token").write_text("hidden away")
    reads = f"open('.token').read(), open({str(project.parent / 'distant')!r}).read()"
    Path("own.py").write_text(f"def bid(seen):\n {reads}\n open('log', 'a').close()\n return 0")
    play("own.py:bid", out="run")
    commit = json.loads(Path("run/commits/00000001.json").read_text())
    assert set(commit["code"]["files"]) == {".token", str(project.parent / "distant")}
    assert [path.read_text() for path in Path("run/code").iterdir()] == [Path("own.py").read_text()]


def test_a_file_that_changes_during_the_run_is_told(caplog):
    grows = "Path('factor.txt').write_text(Path('factor.txt').read_text() + ' ')"
    Path("own.py").write_text(f"from pathlib import Path\ndef bid(seen):\n {grows}\n return 0")
    play("own.py:bid")
    assert "factor.txt changed during the run" in caplog.text


VIEWS = """
import numpy as np
from mine import _die
class bid:
    def __init__(self):
        self.table = np.ones((2, 3))
        self.row = self.table[1, ::2]
    def __call__(self, seen):
        _die(seen)
        seen.memory.setdefault("table", self.table)[1, 0] *= 0.95
        self.row *= 0.95
        return self.table[1, 0] * seen.values
"""


@pytest.mark.parametrize("strategy", ["mine.py:SharedReference", "own.py:bid"])
def test_shared_references_and_views_survive_a_checkpoint(stop_in_round_four, strategy):
    Path("own.py").write_text(VIEWS)
    stop_in_round_four(strategy)
    assert resume().digest == play(strategy).digest


def test_a_mended_constant_counts_and_what_the_checkpoint_overrides_is_told(capsys):
    source = """
class bid:
    def __init__(self):
        self.last_round, self.calls = 3, 0
    def __call__(self, seen):
        assert seen.round <= self.last_round and self.calls == seen.round
        self.calls += 1
        return seen.values
"""
    Path("own.py").write_text(source)
    with pytest.raises(StrategyError):
        play("own.py:bid", out="run")
    Path("own.py").write_text(source.replace("3, 0", "99, 50"))
    assert resume(allow_changed=True).digest == digest_at(1)
    told = capsys.readouterr().err
    assert "takes the mended value of last_round" in told
    assert "not the constructor's, of calls" in told


def test_a_strategy_that_changes_directory_leaves_one_run(project):
    assert play("mine.py:changes_directory", out="run").digest == digest_at(0.9)
    assert (Path.cwd(), os.listdir("lab")) == (project, [])  # noqa: PTH208
    assert bandmarket.open_run("run").complete


def test_true_values_cannot_be_changed():
    unlocked, honest = play("mine.py:unlocks_values"), play({"name": "shading", "factor": 0.5})
    assert (unlocked.digest, unlocked.welfare) == (honest.digest, honest.welfare)


def test_an_answer_that_could_be_by_row_or_by_column_is_refused():
    changes = {SEAT: "mine.py:one_bid_a_place", "geography.count": 4}
    with pytest.raises(StrategyError, match="one for each row or one for each column"):
        bandmarket.run("s.yaml", overrides=changes, runtime="local")


def test_the_check_finds_a_strategy_that_follows_the_order_of_a_set():
    checks = bandmarket.check_strategy("mine.py:set_order")["checks"]
    assert [c["check"] for c in checks if not c["passed"]] == ["repeats itself in another process"]
