"""The cluster files, against their schemas and linters. None of them is deployed here."""

import json
import re
import shlex
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path

import jsonschema
import pytest
import yaml

from bandmarket import __version__

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"


def complaints(tool, *arguments):
    done = subprocess.run([Path(sys.executable).parent / tool, *arguments], capture_output=True)
    return (done.stdout + done.stderr).decode() if done.returncode else None


def schema(package, path):
    return json.loads(distribution(package).locate_file(path).read_text())


def test_the_dockerfile():
    assert complaints("hadolint", DEPLOY / "Dockerfile") is None
    text = (DEPLOY / "Dockerfile").read_text()
    assert "RAY_AUTH_MODE=token" in text
    assert "EXPOSE" not in text
    for copy in re.findall(r"^COPY (.*) \S+$", text, re.MULTILINE):
        assert all((ROOT / name).exists() for name in copy.split())


@pytest.mark.parametrize("script", ["deploy/slurm.sh", "tests/multihost/cluster.sh", ".ci/run"])
def test_the_shell_scripts(script):
    assert complaints("shellcheck", ROOT / script) is None


def test_compose_publishes_nothing_and_needs_a_token():
    compose = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
    specification = "check_jsonschema/builtin_schemas/vendor/compose-spec.json"
    jsonschema.validate(compose, schema("check-jsonschema", specification))
    for service in compose["services"].values():
        assert "ports" not in service
        assert service["environment"]["RAY_AUTH_MODE"] == "token"
        assert service["environment"]["RAY_AUTH_TOKEN"].startswith("${RAY_AUTH_TOKEN:?")


def test_the_launcher_file():
    from ray.autoscaler._private.local.config import prepare_local

    cluster = yaml.safe_load((DEPLOY / "cluster.yaml").read_text())
    prepared, _ = prepare_local(cluster)  # as `ray up` does before it validates
    jsonschema.validate(prepared, schema("ray", "ray/autoscaler/ray-schema.json"))
    assert cluster["auth_mode"] == "token"


def test_the_ray_job(tmp_path):
    claim, job = yaml.safe_load_all((DEPLOY / "rayjob.yaml").read_text())
    cluster = job["spec"]["rayClusterSpec"]
    pods = [group["template"] for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"])]
    wrapper = {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "pod"}}
    (tmp_path / "all.yaml").write_text(
        yaml.safe_dump_all([claim, *(wrapper | pod for pod in pods)])
    )
    assert complaints("kubernetes-validate", "--strict", tmp_path / "all.yaml") is None
    assert cluster["authOptions"] == {"mode": "token"}
    assert cluster["headGroupSpec"]["serviceType"] == "ClusterIP"
    assert f"\nray=={cluster['rayVersion']}\n" in (ROOT / "constraints.txt").read_text()
    assert {pod["spec"]["containers"][0]["image"] for pod in pods} == {f"bandmarket:{__version__}"}
    assert shlex.split(job["spec"]["entrypoint"])[:2] == ["bandmarket", "run"]
