"""Clean installations, away from the checkout, each running the default example on Ray."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bandmarket
from tests.notebook.kernels import NOTEBOOKS, kernel, require_tables_charts_and_report
from tests.plug_ins.guide import BLOCK, PAGE, write_guide_files

ROOT = Path(__file__).parents[2]
UV = Path(sys.executable).parent / "uv"


def call(*command, cwd):
    environment = {key: value for key, value in os.environ.items() if key != "VIRTUAL_ENV"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def python(version):
    found = subprocess.run(
        [UV, "python", "find", "--system", version], capture_output=True, text=True
    )
    if found.returncode:
        pytest.skip(f"Python {version} is not on the path")
    return found.stdout.strip()


@pytest.fixture
def clone(tmp_path):
    """What is committed, and nothing else."""
    call("git", "clone", "--quiet", ROOT, "clone", cwd=tmp_path)
    yield tmp_path / "clone"
    shutil.rmtree(tmp_path)  # an environment takes a gigabyte


def check(output):
    result = json.loads(output)
    assert (result["actors"], result["digest"]) == (8, bandmarket.run(runtime="local").digest)


@pytest.mark.parametrize("version", ["3.11", "3.13"])
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip(version, source, clone, tmp_path):
    call(python(version), "-m", "venv", "env", cwd=tmp_path)
    pip, target = tmp_path / "env/bin/pip", f"git+{clone.as_uri()}"
    if source == "wheel":
        call(pip, "wheel", "--no-deps", clone, cwd=tmp_path)
        (target,) = tmp_path.glob("*.whl")
    call(pip, "install", target, cwd=tmp_path)
    shutil.rmtree(clone)
    check(call(tmp_path / "env/bin/bandmarket", "run", "--out=run", "--json", cwd=tmp_path))
    assert (tmp_path / "run/report.html").exists()
    write_guide_files(tmp_path)
    for kind, _, text in BLOCK.findall(PAGE.read_text()):
        for line in text.splitlines() * (kind == "sh"):
            call(tmp_path / "env/bin/bandmarket", *shlex.split(line)[1:], cwd=tmp_path)


@pytest.mark.parametrize("version", ["3.11", "3.13"])
def test_the_notebooks_run_against_the_wheel(version, clone, tmp_path):
    call(python(version), "-m", "venv", "env", cwd=tmp_path)
    pip = tmp_path / "env/bin/pip"
    call(pip, "wheel", "--no-deps", clone, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    call(pip, "install", f"{wheel}[notebook]", "ipykernel", cwd=tmp_path)
    shutil.rmtree(clone)
    for name in NOTEBOOKS:
        with kernel(tmp_path / "env/bin/python", tmp_path) as own:
            require_tables_charts_and_report(own.run_notebook(name))
            assert f"{tmp_path}/env/" in own.run("bandmarket.__file__")


def test_uv_run(clone):
    check(call(UV, "run", "--python", python("3.11"), "bandmarket", "run", "--json", cwd=clone))
