"""Users see what went wrong, as a message, and --set means what it says."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import bandmarket
from bandmarket.cli import output
from bandmarket.cli.options import parse_settings
from bandmarket.common.signals import interrupts_deferred
from tests.chatter import without_chatter

SHORT = ("two-islands", "--runtime=local", "--rounds=2", "--set=start_hour=12")


def cdma_after(*settings):
    return bandmarket.load_scenario("two-islands", parse_settings(settings)).auction.cdma


def test_settings_are_applied_in_order():
    settings = [f"auction.cdma.{who}.terminals={n}" for who, n in (("*", 1), ("C1", 2), ("*", 3))]
    assert [network.terminals for network in cdma_after(*settings)] == [3, 3]


@pytest.mark.parametrize("name", ["=1+1", "[bold]", "*", "1", "a.b=c", "007", "no", "it's"])
def test_any_name_can_be_given_and_addressed(name):
    renamed, other = cdma_after(f"auction.cdma.0.name={name}", f'auction.cdma."{name}".terminals=5')
    assert (renamed.name, renamed.terminals, other.terminals) == (name, 5, 60)


def test_a_sweep_warns_of_rejected_orders(cli):
    Path("bad.py").write_text("def bid(seen):\n return -seen.values")
    result = cli("sweep", *SHORT, "--grid=auction.cdma.C1.strategy=bad.py:bid,truthful")
    assert "warning: 4 orders were rejected, in 1 of 2 runs" in result.err


def test_progress_is_told_in_lines_where_there_is_no_terminal(cli, monkeypatch):
    monkeypatch.setattr(output, "SECONDS_BETWEEN_LINES", 0)
    assert cli("run", *SHORT, "--no-report").err == "1 of 2 rounds\n"


def test_a_manifest_without_its_scenario_is_named(cli, city):
    manifest = json.loads((city / "manifest.json").read_text())
    del manifest["scenario"]
    (city / "manifest.json").write_text(json.dumps(manifest))
    for command in ("resume", "report", "export"):
        assert "manifest.json cannot be read: it has no `scenario`" in cli(command, city).err


def test_a_fault_of_ours_is_a_message(cli, monkeypatch):
    monkeypatch.delenv("BANDMARKET_TRACEBACK")
    monkeypatch.setattr("bandmarket.scenario.examples.examples", lambda: {}["key"])
    result = cli("examples")
    assert (result.status, "BANDMARKET_TRACEBACK=1" in result.err) == (1, True)


def command(*arguments, folder, stdout=subprocess.PIPE, **environment):
    line = [sys.executable, "-m", "bandmarket", *arguments]
    environment = {**os.environ, **environment}
    return subprocess.run(line, cwd=folder, env=environment, stdout=stdout, stderr=subprocess.PIPE)


def test_odd_names_on_a_latin_1_terminal_in_a_folder_that_is_not_utf_8(tmp_path):
    folder = tmp_path / os.fsdecode(b"caf\xe9")
    folder.mkdir()
    (folder / "own.py").write_text("def bid(seen):\n return seen.values")
    scenario = folder / os.fsdecode(b"\xe9t\xe9.yaml")
    text = "rounds: 1\nauction: {cdma: [{name: Łódź, strategy: 'own.py:bid'}]}"
    scenario.write_text(text, encoding="utf-8")
    done = command(
        "run", scenario, "--runtime=local", "--out=r", folder=folder, PYTHONIOENCODING="latin-1"
    )
    assert (done.returncode, without_chatter(done.stderr.decode())) == (0, "")
    assert b"\\u0141\xf3d" in done.stdout
    (folder / "r/summary.json").unlink()
    assert bandmarket.resume(folder / "r").rounds == 1
    assert bandmarket.audit(folder / "r").ok
    assert bandmarket.sweep(scenario, runtime="local", out=folder / "s")["failed"] == 0


def test_a_strategys_subprocess_cannot_spoil_the_json(tmp_path):
    (tmp_path / "own.py").write_text("import os\ndef bid(s):\n os.system('echo noise')\n return 0")
    setting = "--set=auction.cdma.C1.strategy=own.py:bid"
    done = command("run", *SHORT, setting, "--json", "--no-report", folder=tmp_path)
    assert (json.loads(done.stdout)["rounds"], done.stderr) == (2, b"noise\n" * 2)


def test_a_full_standard_output_is_a_message(tmp_path):
    with Path("/dev/full").open("w") as full:
        done = command("examples", folder=tmp_path, stdout=full)
    assert (done.returncode, done.stderr) == (
        1,
        b"error: cannot write the output: No space left on device\n",
    )


def test_an_object_that_an_interrupt_left_half_made_shows_no_traceback():
    program = """
import signal, sys
from bandmarket.common.signals import terminated_as_interrupted

class Handle:
    def __init__(self):
        signal.raise_signal(signal.SIGTERM)
        self.pointer = 1
    def __del__(self):
        del self.pointer

try:
    with terminated_as_interrupted():
        Handle()
except KeyboardInterrupt:
    sys.exit(130)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "")


def test_a_deferred_interrupt_comes_after_the_work():
    done = []

    @interrupts_deferred()
    def work():
        signal.raise_signal(signal.SIGTERM)
        done.append(True)

    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            work()
    finally:
        signal.signal(signal.SIGTERM, before)
    assert done == [True]


def test_an_interrupt_in_code_that_a_kernel_calls_does_not_crash():
    """A kernel unpickles its result's type, calls it, and reaches a generator through ctypes."""
    program = """
import signal, sys
import bandmarket

def interrupt_in(function):
    def watch(frame, event, _):
        if event == "call" and function in (frame.f_code.co_name, frame.f_globals.get("__name__")):
            sys.setprofile(None)
            signal.getsignal(signal.SIGINT)(signal.SIGINT, frame)
    return watch

def play(watch):
    bandmarket.run("city", runtime="local", rounds=2, progress=lambda *_: sys.setprofile(watch))

play(None)
for function in ("_numba_unpickle", "cast", "namedtuple_Columns"):
    try:
        play(interrupt_in(function))
    except KeyboardInterrupt:
        print(function)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == ["_numba_unpickle", "cast", "namedtuple_Columns"]
