"""The command line with a Ray of its own, seen from outside."""

import ipaddress
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

import bandmarket
from benchmarks import s3_server
from benchmarks.chaos import Kill, chaos
from benchmarks.chaos_driver import is_alive
from tests.chatter import without_chatter

COMMAND = [sys.executable, "-m", "bandmarket"]


def is_loopback(address):
    parsed = ipaddress.ip_address(address)
    return (getattr(parsed, "ipv4_mapped", None) or parsed).is_loopback


def test_the_default_run_is_quiet_private_and_gives_the_local_digest(tmp_path):
    trace, home = tmp_path / "trace", tmp_path / "home"
    tracer = ["strace", "-f", "--seccomp-bpf", "-e", "trace=connect,bind,sendto", "-o", trace]
    if not shutil.which("strace") or subprocess.run([*tracer, "true"]).returncode:
        pytest.skip("strace is not installed, or may not trace here")
    home.mkdir()
    done = subprocess.run(
        [*tracer, *COMMAND, "run", "--json"],
        cwd=tmp_path,
        env={**os.environ, "HOME": str(home)},
        capture_output=True,
        text=True,
        timeout=280,  # strace waits for every process, so one that stayed behind would end here
    )
    assert (done.returncode, without_chatter(done.stderr)) == (0, "")
    result = json.loads(done.stdout)
    assert (result["agents"], result["actors"]) == (8, 8)
    assert result["digest"] == bandmarket.run(runtime="local").digest
    addresses = set(re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', trace.read_text()))
    assert addresses
    assert [address for address in addresses if not is_loopback(address)] == []
    assert list(home.iterdir()) == []


@pytest.mark.kills
def test_ctrl_c_leaves_no_process_and_a_run_to_resume(tmp_path):
    settings = ["two-islands", "--rounds=3000", "--actors=1", "--out", tmp_path]
    driver = psutil.Popen(
        [*COMMAND, "run", *settings],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    while not (tmp_path / "commits/00000002.json").exists() and driver.poll() is None:
        time.sleep(0.02)
    family = driver.children(recursive=True)
    os.killpg(driver.pid, signal.SIGINT)  # as a terminal does
    message = without_chatter(driver.communicate(timeout=120)[1])
    assert driver.returncode == 130
    assert re.fullmatch(r"interrupted\n\d+ of 3000 rounds are stored; .*resume.*\n", message)
    assert len(family) > 3
    assert [process for process in family if is_alive(process)] == []
    whole = bandmarket.run("two-islands", rounds=3000, runtime="local")
    assert bandmarket.resume(tmp_path, runtime="local").digest == whole.digest


@pytest.mark.kills
def test_a_short_chaos(monkeypatch):
    drivers = [
        [Kill("disk", "ray", kind) for kind in ("agent", "broker", "SIGKILL")],
        [Kill("disk", "local", "SIGKILL mid-write")],
        [Kill("disk", "local", "SIGTERM")],
    ]
    if not s3_server.why_no_namespace():
        drivers.append([Kill("s3", "local", "SIGKILL mid-write")])
        for name, value in s3_server.CLIENT_ENVIRONMENT.items():
            monkeypatch.setenv(name, value)
    tally = chaos(drivers)
    assert tally.failures == []
    assert tally.kills == {kill: 1 for kills in drivers for kill in kills}
