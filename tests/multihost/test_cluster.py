"""A head and two workers that share no disk. `make test-multihost` starts them and runs this.

The last two tests each take a worker away, so the order matters.
"""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

import bandmarket
from bandmarket.lab.scaling_point import generated_market
from tests.multihost.commands import ADDRESS, local_digest, refusal, result_of, start, start_run
from tests.plug_ins.guide import write_guide_files

LEARNING = {"rounds": 400, "auction.cdma.C1.strategy": "bandit", "faults.commit_s": 0.05}


def networks_with_actors(drivers, title="ray::HostActor"):
    """The network namespaces that hold such actors while the drivers run."""
    seen = set()
    while len(seen) < 3 and any(driver.poll() is None for driver in drivers):
        for process in psutil.process_iter(["cmdline"]):
            if " ".join(process.info["cmdline"] or ()).startswith(title):
                with suppress(OSError):
                    seen.add(Path(f"/proc/{process.pid}/ns/net").readlink())
        time.sleep(0.1)
    return seen


def wait_for_rounds(process, out):
    while not Path(out, "commits/00000003.json").exists():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.02)


def test_no_route_leads_out():
    routes = subprocess.run(["ip", "route"], capture_output=True, text=True, check=True).stdout
    assert [line.split()[0] for line in routes.splitlines()] == ["10.77.0.0/24"]


def test_two_runs_with_files_of_their_own_share_the_cluster_and_spread_over_it(folder):
    runs = []
    for name, factor in (("one", 0.9), ("other", 0.4)):
        (folder / name).mkdir()
        (folder / name / "mine.py").write_text(f"def bid(seen):\n return {factor} * seen.values")
        (folder / name / "load.csv").write_text(
            "time,load\n2026-01-01 00:00,3\n2026-01-01 01:00,5\n"
        )
        overrides = {
            **LEARNING,
            "auction.cdma.C2.strategy": f"{name}/mine.py:bid",
            "profiles.measured.file": f"{name}/load.csv",
            "auction.cdma.C2.profile": "measured",
        }
        runs.append((start_run(overrides, f"{name}/run"), overrides))
    assert len(networks_with_actors([process for process, _ in runs])) == 3
    digests = [result_of(process)["digest"] for process, _ in runs]
    assert digests == [local_digest(overrides) for _, overrides in runs]
    assert digests[0] != digests[1]
    assert bandmarket.audit("one/run").ok


def start_in_zones(rounds, *options):
    """Three zones of 600 islands, one for each node. Only the DVB network spans them."""
    scenario = generated_market(1800, 90_000) | {"rounds": rounds, "faults": {"commit_s": 0.1}}
    scenario["auction"]["region_places"] = 600
    Path("zones.json").write_text(json.dumps(scenario))
    options += ("--zones=3", "--no-report", "--address", ADDRESS)
    return start("run", "zones.json", *options, "--out", "run")


def test_zones_are_on_different_nodes_with_their_bidders(folder):
    # Whole runs of two lengths, since the zones play ahead of the rounds that are stored.
    at_first = bytes_of_workers()
    result_of(start_in_zones(10, "--actors=3"))
    Path("run").rename("short")
    between = bytes_of_workers()
    process = start_in_zones(60, "--actors=3")
    assert len(networks_with_actors([process], "ray::ZoneActor")) == 3
    result = result_of(process)
    on_wire = ((bytes_of_workers() - between) - (between - at_first)) / (60 - 10)
    counted, frames = (result["costs"][key] / 60 for key in ("bytes_between_nodes", "bytes"))
    stored = sum(path.stat().st_size for path in Path("run/tables").rglob("*.parquet")) / 60
    print(f"bytes a round: {on_wire=:,.0f} {counted=:,.0f} {frames=:,.0f} {stored=:,.0f}")
    assert 0.5 * counted < on_wire < 2 * counted
    assert result["digest"] == bandmarket.run("zones.json", runtime="local").digest
    assert bandmarket.audit("run").ok


def bytes_of_workers():
    """As the kernel counts them, on the workers' links."""
    links = [psutil.net_io_counters(pernic=True)[f"worker{number}"] for number in (1, 2)]
    return sum(link.bytes_sent + link.bytes_recv for link in links)


def test_a_users_market_and_rule_reach_nodes_that_lack_their_files(folder):
    write_guide_files(folder)
    entry = {"use": "licence.py:Licence", "buyers": [{"name": "B", "count": 3}]}
    overrides = {"rounds": 20, "markets.licence": entry, "auction.method": "rules.py:halfway"}
    assert result_of(start_run(overrides, "run"))["digest"] == local_digest(overrides)
    assert bandmarket.audit("run", replay=True).ok


def test_sweep_and_scale(folder):
    (folder / "mine.py").write_text("def bid(seen):\n return 0.5 * seen.values")
    grid = ["--grid=auction.cdma.C1.strategy=mine.py:bid,shading", "--rounds=40", "--seeds=2"]
    there = result_of(start("sweep", "two-islands", *grid, "--address", ADDRESS, "--out=there"))
    here = result_of(start("sweep", "two-islands", *grid, "--runtime=local", "--out=here"))
    assert (there["failed"], there["rows"]) == (0, here["rows"])
    size = ["--islands=100", "--rounds=3", "--actors=2"]
    (there,) = result_of(start("scale", *size, "--address", ADDRESS))["points"]
    (here,) = result_of(start("scale", *size, "--runtime=local"))["points"]
    assert there["digest"] == here["digest"]
    assert there["peak_mb"] > here["peak_mb"] + 100  # the actors on other nodes are counted
    assert 0 < there["serial_share"] < here["serial_share"] == 1


def test_under_ray_job_submit(folder):
    (folder / "job").mkdir()
    (folder / "job/mine.py").write_text("def bid(seen):\n return 0.5 * seen.values")
    setting = "auction.cdma.C1.strategy=mine.py:bid"
    submit = ["ray", "job", "submit", "--address=http://127.0.0.1:8265", "--working-dir=job", "--"]
    job = ["bandmarket", "run", "two-islands", "--set", setting, "--out", folder / "run"]
    done = subprocess.run([*submit, *job], capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stdout + done.stderr
    summary = bandmarket.open_run(folder / "run").summary
    assert summary.actors == 3
    assert summary.digest == local_digest({"auction.cdma.C1.strategy": "job/mine.py:bid"})


def test_a_wrong_or_missing_token(folder):
    assert "set RAY_AUTH_TOKEN" in refusal(folder, RAY_AUTH_TOKEN="0" * 64)
    assert "set RAY_AUTH_TOKEN" in refusal(folder, RAY_AUTH_TOKEN="")


def test_an_address_where_no_ray_is(folder):
    assert "no Ray answers" in refusal(folder, "10.77.0.2:1")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        assert "not Ray's head" in refusal(folder, f"127.0.0.1:{silent.getsockname()[1]}")


def test_other_versions(folder):
    newer = "import bandmarket.common.version as v; v.VERSION = '99'"
    assert "install the same release" in refusal(folder, before=newer)
    assert "cluster's versions" in refusal(folder, before="import ray; ray.__version__ = '2.0.0'")


def test_too_few_resources(folder):
    many = ["--set=auction.cdma.0.count=50000", "--actors=50000"]
    assert "fewer --actors" in refusal(folder, ADDRESS, *many, "--out=r")
    hog = f"""
import sys, ray
ray.init({ADDRESS!r}, logging_level="ERROR")
ray.get(ray.util.placement_group([{{"CPU": 1}}] * 3).ready())
print(flush=True)
sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hog], **pipes) as other_job:
        other_job.stdout.readline()
        assert "no free CPU" in refusal(folder)


def test_a_zones_node_is_killed_mid_run(folder):
    process = start_in_zones(rounds=150)
    wait_for_rounds(process, "run")
    os.kill(int(os.environ["CLUSTER_WORKER1_PID"]), 9)
    result = result_of(process)
    assert (result["zones"], result["recoveries"] >= 1) == (3, True)
    here = bandmarket.run("zones.json", runtime="local")
    assert (result["digest"], result["markets"]) == (here.digest, here.markets)
    assert bandmarket.audit("run").ok


def test_a_worker_node_is_cut_off_mid_run(folder):
    # With so short a deadline, a silent node could be taken for a strategy that hangs.
    (folder / "mine.py").write_text("def bid(seen):\n return 0.9 * seen.values")
    overrides = {**LEARNING, "faults.deadline_s": 2, "faults.policy": "sit-out"}
    overrides |= {f"auction.{seat}.strategy": "mine.py:bid" for seat in ("cdma.C2", "dvb.D1")}
    process = start_run(overrides, "run")
    wait_for_rounds(process, "run")
    subprocess.run(["ip", "link", "set", "worker2", "down"], check=True)
    result = result_of(process)
    assert result["recoveries"] >= 1
    assert result["digest"] == local_digest(overrides)
    assert bandmarket.audit("run").ok
