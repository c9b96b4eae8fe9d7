"""A Ray that lacks a private name on which a local run's privacy rests is not started."""

import pytest

from tests.multihost.commands import local_digest, python, result_of

PROGRAM = """
import json, sys, ray, bandmarket
from ray._private import ray_constants
exec(sys.argv[1])
events, watched = [], ("subprocess.Popen", "socket.connect")
sys.addaudithook(lambda event, _: event in watched and events.append(event))
try:
    answer = bandmarket.run("two-islands", rounds=5, actors=1).digest
except bandmarket.RunError as error:
    answer = str(error)
print(json.dumps([answer, events]))
"""


@pytest.mark.parametrize(
    ("change", "lost"),
    [
        ("del ray_constants.ENABLE_RAY_CLUSTER", "loopback"),
        ("del ray_constants.ENABLE_RAY_CLUSTERS_ENV_VAR", "loopback"),
        ("sys.modules['ray._private.ray_constants'] = None", "loopback"),
        ("del ray._raylet.AuthenticationTokenLoader", "fresh token"),
        ("ray.__file__ = 'laid/out/otherwise.py'", "metadata"),
    ],
)
def test_nothing_is_started_or_contacted(folder, change, lost):
    message, events = result_of(python(PROGRAM, change))
    assert "was not started" in message
    assert lost in message
    assert events == []


def test_a_name_that_protects_nothing_is_done_without(folder):
    change = "del ray._private.state.GlobalState.get_draining_nodes"
    digest, events = result_of(python(PROGRAM, change))
    assert digest == local_digest({"rounds": 5})
    assert "subprocess.Popen" in events
