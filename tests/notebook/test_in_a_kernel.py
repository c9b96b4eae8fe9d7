"""The manual's notebooks in a real kernel, and the Ray that the kernel keeps."""

import signal
import sys
import time
from pathlib import Path

import nbformat
import psutil
import pytest

from benchmarks.chaos_driver import is_alive
from tests.notebook.kernels import DOCS, NOTEBOOKS, kernel, require_tables_charts_and_report

ADDRESS = "import ray; ray.get_runtime_context().gcs_address"
INTERRUPTED_SWEEP = """
import os, signal
def as_jupyter_does(done, total):
    os.killpg(os.getpgid(0), signal.SIGINT)
bandmarket.sweep("two-islands", seeds=4, overrides=morning, progress=as_jupyter_does)
"""
ON_BOTH_RUNTIMES = """
changes = morning | {"auction.cdma.*.strategy": Prober(0.1), "auction.dvb.*.strategy": shade}
changes["auction.method"] = lambda sale: sale.value(sale.winners()) / 2
options = {"scenario": "two-islands", "overrides": changes, "actors": 1}
runs = [bandmarket.run(runtime=runtime, **options) for runtime in ("ray", "local")]
runs[0].digest == runs[1].digest, runs[0].table("bids") == runs[1].table("bids")
"""
NEW_ENVIRONMENT = """
os.environ["SHARE"] = "0.5"
changes = morning | {"auction.cdma.C1.strategy": lambda seen: float(os.environ["SHARE"])}
options = {"scenario": "two-islands", "overrides": changes, "actors": 1}
bandmarket.run(**options).digest == bandmarket.run(runtime="local", **options).digest
"""
FAILING = """def wrong(seen):
    return seen.values[99]
bandmarket.sweep("two-islands", {"auction.cdma.C1.strategy": [wrong]})["rows"][0]["error"]
"""


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_notebooks_are_stored_without_output(name):
    cells = nbformat.read(DOCS / f"{name}.ipynb", as_version=4).cells
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


def test_the_notebooks_run_on_one_ray_which_ends_with_a_killed_kernel(tmp_path):
    with kernel(sys.executable, tmp_path, PYTHONPATH=str(DOCS.parent)) as own:
        require_tables_charts_and_report(own.run_notebook("policy-question"))
        in_use = 'differences.query("figure == \'utilisation\'")["difference"]'
        assert own.run(f"float({in_use}.iloc[0])") == "-0.25"  # as the notebook's text says
        own.run("%reset -f")
        require_tables_charts_and_report(own.run_notebook("strategy-study"))
        address = own.run(ADDRESS)
        best = 'sweep.to_pandas().groupby(["auction.method", share])["profit_C1"].mean()'
        assert own.run(f"float({best}['vcg'].idxmax()), float({best}['pay-as-bid'][1])") == (
            "(1.0, 0.0)"  # as the notebook's text says
        )
        assert own.run(INTERRUPTED_SWEEP, may_fail=True).startswith("KeyboardInterrupt")
        assert own.run(ON_BOTH_RUNTIMES) == "(True, True)"
        assert "], line 2: return seen.values[99]" in own.run(FAILING)
        assert own.run(ADDRESS) == address
        assert own.run(NEW_ENVIRONMENT) == "True"
        folder = Path(own.run("ray._private.worker._global_node.get_temp_dir_path()").strip("'"))
        process = psutil.Process(own.manager.provisioner.pid)
        family = process.children(recursive=True)
        assert folder.is_dir()
        assert "raylet" in [child.name() for child in family if is_alive(child)]
        process.send_signal(signal.SIGKILL)
        deadline = time.monotonic() + 60
        while any(map(is_alive, family)) and time.monotonic() < deadline:
            time.sleep(0.1)
        assert list(filter(is_alive, family)) == []
    assert not folder.exists()
    assert list(tmp_path.iterdir()) == []
