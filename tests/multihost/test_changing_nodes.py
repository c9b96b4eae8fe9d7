"""A fourth node joins the cluster, and is then drained as a spot instance is before it ends."""

import subprocess

import pytest

from tests.multihost.commands import ADDRESS, local_digest, python, result_of, start

SPOT = "10.77.0.4"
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


@pytest.fixture(scope="module")
def _draining_node():
    node = ["--num-cpus=2", "--object-store-memory=100000000", '--resources={"spot": 1}']
    ports = ["--dashboard-agent-listen-port=0", "--min-worker-port=0", "--max-worker-port=0"]
    subprocess.run(["ip", "address", "add", f"{SPOT}/32", "dev", "switch"], check=True)
    node.append(f"--node-ip-address={SPOT}")
    joining = ["ray", "start", f"--address={ADDRESS}", *node, *ports, "--block"]
    with subprocess.Popen(joining, stdout=subprocess.DEVNULL) as spot:
        try:
            with python(DRAIN) as drainer:
                assert drainer.stdout.readline() == "draining\n", drainer.communicate(timeout=90)
                yield
                assert drainer.communicate("\n", timeout=90)[0] == "True\n"
        finally:
            spot.terminate()


@pytest.mark.usefixtures("_draining_node")
@pytest.mark.parametrize("before", ["", NO_PRIVATE_NAMES], ids=["listed", "probed"])
def test_a_draining_node_gets_no_actor(folder, before):
    result = result_of(
        start("run", "two-islands", "--rounds=5", "--address", ADDRESS, before=before)
    )
    assert (result["digest"], result["recoveries"]) == (local_digest({"rounds": 5}), 0)
