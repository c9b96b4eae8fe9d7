"""Further nodes: one joins during a sweep, and one is drained as a spot instance is."""

import subprocess
from contextlib import contextmanager

import pytest

from tests.multihost.commands import ADDRESS, local_digest, python, result_of, start

SPOT, JOINER = "10.77.0.4", "10.77.0.5"
# No case on the first three nodes ends until one has run on the new node.
SLOW_UNTIL_JOINED = f"""
import time, ray
from ray.experimental import internal_kv as store

def bid(seen):
    if ray.is_initialized() and ray.util.get_node_ip_address() == {JOINER!r}:
        store._internal_kv_put("joined", "yes")
    while ray.is_initialized() and not store._internal_kv_get("joined"):
        time.sleep(0.2)
    return seen.values
"""
DEMAND = f"""
import time, ray
from ray.autoscaler.v2.sdk import get_cluster_resource_state
from ray._raylet import GcsClient
ray.init({ADDRESS!r}, logging_level="ERROR", log_to_driver=False)
deadline, waiting = time.monotonic() + 90, 0
while waiting < 30 and time.monotonic() < deadline:
    time.sleep(0.5)
    asked = get_cluster_resource_state(GcsClient(address={ADDRESS!r})).pending_resource_requests
    waiting = sum(own.count for own in asked if own.request.resources_bundle.get("CPU"))
print(waiting)
"""
# An idle node would end as soon as it was drained, so an actor keeps this one alive.
DRAIN = f"""
import subprocess, sys, time, ray
ray.init({ADDRESS!r}, logging_level="ERROR", log_to_driver=False)

@ray.remote(num_cpus=0, resources={{"spot": 1}})
class Tenant:
    def node(self):
        return ray.get_runtime_context().get_node_id()

def is_alive():
    return any(listed["Alive"] and listed["NodeID"] == node for listed in ray.nodes())

tenant = Tenant.remote()
node = ray.get(tenant.node.remote(), timeout=120)
why = ["--reason=DRAIN_NODE_REASON_PREEMPTION", "--reason-message=notice"]
drain = ["ray", "drain-node", "--address={ADDRESS}", "--node-id", node, *why]
subprocess.run(drain, check=True, stdout=sys.stderr)
print("draining", flush=True)
sys.stdin.readline()
print(is_alive(), flush=True)
ray.kill(tenant)
deadline = time.monotonic() + 60
while is_alive() and time.monotonic() < deadline:
    time.sleep(0.2)
"""
NO_PRIVATE_NAMES = """
import ray._private.state as state
import ray._private.authentication.authentication_token_setup as setup
del state.GlobalState.get_draining_nodes, state.available_resources_per_node
del setup.ensure_token_if_auth_enabled
"""


@contextmanager
def further_node(address, *options):
    node = ["--num-cpus=2", "--object-store-memory=100000000", f"--node-ip-address={address}"]
    ports = ["--dashboard-agent-listen-port=0", "--min-worker-port=0", "--max-worker-port=0"]
    subprocess.run(["ip", "address", "add", f"{address}/32", "dev", "switch"], check=True)
    joining = ["ray", "start", f"--address={ADDRESS}", *node, *options, *ports, "--block"]
    with subprocess.Popen(joining, stdout=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


def test_a_sweep_asks_for_cpus_and_uses_a_node_that_joins(folder):
    (folder / "mine.py").write_text(SLOW_UNTIL_JOINED)
    settings = ["--set=auction.cdma.C1.strategy=mine.py:bid", "--set=rounds=1", "--seeds=40"]
    settings += ["--set=faults.deadline_s=300", "--grid=auction.bands=3"]
    process = start("sweep", "two-islands", *settings, "--address", ADDRESS, "--out", "sweep")
    # What an autoscaler reads: 40 cases, less those that run on the three CPUs.
    assert result_of(python(DEMAND)) >= 30
    with further_node(JOINER):
        rows = result_of(process)["rows"]
    assert [row.get("error") for row in rows] == [None] * 40


@pytest.fixture(scope="module")
def _draining_node():
    with further_node(SPOT, '--resources={"spot": 1}'), python(DRAIN) as drainer:
        assert drainer.stdout.readline() == "draining\n", drainer.communicate(timeout=90)
        yield
        assert drainer.communicate("\n", timeout=90)[0] == "True\n"


@pytest.mark.usefixtures("_draining_node")
@pytest.mark.parametrize("before", ["", NO_PRIVATE_NAMES], ids=["listed", "probed"])
def test_a_draining_node_gets_no_actor(folder, before):
    result = result_of(
        start("run", "two-islands", "--rounds=5", "--address", ADDRESS, before=before)
    )
    assert (result["digest"], result["recoveries"]) == (local_digest({"rounds": 5}), 0)
