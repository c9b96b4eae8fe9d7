"""A day on all of France's sites, on Ray. SITES names the regulator's file, in EPSG:2154."""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from bandmarket.lab.scaling import watch
from benchmarks.figures import Figure, timed

BESIDE_THE_CHECKOUT = Path(__file__).parents[2] / "shared" / "data" / "france-arcep.csv"


def measure():
    sites = Path(os.environ.get("SITES", BESIDE_THE_CHECKOUT))
    if not sites.is_file():
        print("skipped: set SITES to ARCEP's list of mobile sites")
        return
    command = [sys.executable, "-m", "bandmarket"]
    with TemporaryDirectory() as folder:
        scenario, out = f"{folder}/france.yaml", Path(folder, "run")
        init = [*command, "init", "--sites", sites, "--crs=EPSG:2154", "--out", scenario, "--json"]
        made = json.loads(subprocess.run(init, capture_output=True, check=True).stdout)
        (output, peak, _), seconds = timed(
            lambda: watch([*command, "run", scenario, "--out", str(out), "--json"])
        )
        summary = json.loads(output)
        stored = sum(path.stat().st_size for path in out.rglob("*.parquet"))
        report = (out / "report.html").stat().st_size
    detail = (
        f"{made['rows']:,} sites, {made['islands']:,} islands, {summary['agents']} agents, "
        f"{summary['zones']} zones; "
        f"{summary['startup_s']:.0f} s to start, {summary['rounds']} rounds in "
        f"{summary['rounds_s']:.0f} s, {stored / 1e9:.1f} GB stored"
    )
    yield Figure("a national day, with its report", seconds, "s", at_most=40, detail=detail)
    yield Figure("its peak memory, in all processes", peak / 1e6, "MB", at_most=3000)
    yield Figure("its report", report / 1e6, "MB", at_most=15)
