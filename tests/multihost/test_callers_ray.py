"""Programs that start a Ray themselves, or that run in several threads."""

import os

import pytest

from tests.multihost.commands import ADDRESS, local_digest, python, refusal, result_of, start

SHORT = {"rounds": 5}
OWN_RAY = """
import json, logging, sys, ray, bandmarket
ray.init("local", num_cpus=1, include_dashboard=False, logging_level="ERROR", log_to_driver=False)
own = ray.get_runtime_context().gcs_address
"""


@pytest.fixture(autouse=True)
def _on_loopback_and_in_scratch(monkeypatch):
    monkeypatch.setenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
    monkeypatch.setenv("RAY_TMPDIR", f"{os.environ['CLUSTER_SCRATCH']}/own")


def test_the_callers_ray_is_used_but_not_in_place_of_another_and_a_busy_one_says_so(folder):
    program = f"""{OWN_RAY}
def run(address):
    try:
        return bandmarket.run("two-islands", rounds=5, actors=1, address=address).digest
    except bandmarket.InputError as error:
        return str(error)

found = dict(other=run({ADDRESS!r}), same=run("localhost:" + own.rpartition(":")[2]), said=[])
hog = ray.util.placement_group([{{"CPU": 1}}])
ray.get(hog.ready())
while ray.available_resources().get("CPU"):
    pass

class Release(logging.Handler):  # so the sweep ends only if it speaks
    def emit(self, record):
        found["said"].append(record.getMessage())
        ray.util.remove_placement_group(hog)

logging.getLogger("bandmarket").addHandler(Release())
found["failed"] = bandmarket.sweep("two-islands", {{"rounds": [2]}})["failed"]
print(json.dumps(dict(found, still_up=ray.is_initialized())))
"""
    found = result_of(python(program))
    assert f"address={ADDRESS!r} is not the Ray at" in found["other"]
    assert found["same"] == local_digest(SHORT)
    assert [text.partition(",")[0] for text in found["said"]] == ["Ray has no free CPU"]
    assert (found["failed"], found["still_up"]) == (0, True)


def test_a_run_outlives_the_thread_that_started_ray(folder):
    program = f"""
import json, sys, threading, psutil, bandmarket
found, playing = dict(), threading.Barrier(2)

def run(name, meanwhile):
    steps = [meanwhile]
    progress = lambda *_: steps and steps.pop()()
    summary = bandmarket.run(
        "two-islands", overrides={{"rounds": 5, "faults.commit_s": 0}}, actors=1, progress=progress
    )
    found[name] = [summary.digest, summary.recoveries]

def start_second():
    second.start()
    playing.wait()

def outlive_first():
    playing.wait()
    first.join()
    try:
        bandmarket.run("two-islands", address={ADDRESS!r})
    except bandmarket.InputError as error:
        found["elsewhere"] = str(error)
    run("third", lambda: None)

first = threading.Thread(target=run, args=("first", start_second), daemon=True)
second = threading.Thread(target=run, args=("second", outlive_first), daemon=True)
first.start()
first.join()
second.join()
left = [p.name() for p in psutil.Process().children(recursive=True) if p.status() != "zombie"]
print(json.dumps(dict(found, up=sys.modules["ray"].is_initialized(), left=left)))
"""
    found = result_of(python(program))
    assert found["first"] == found["second"] == found["third"] == [local_digest(SHORT), 0]
    assert "only one Ray at a time" in found["elsewhere"]
    assert (found["up"], found["left"]) == (False, [])


def test_a_cluster_without_authentication(folder):
    program = f"{OWN_RAY}\nprint(own, flush=True)\nsys.stdin.read()"
    with python(program, RAY_AUTH_MODE="disabled") as head:
        address = head.stdout.readline().strip()
        assert "RAY_AUTH_MODE=disabled" in refusal(folder, address)
        assert "RAY_AUTH_MODE=disabled" in refusal(folder, address, RAY_AUTH_TOKEN="")
        settings = ["two-islands", "--rounds=5", "--actors=1", "--address", address]
        cured = start("run", *settings, RAY_AUTH_MODE="disabled")
        assert result_of(cured)["digest"] == local_digest(SHORT)
