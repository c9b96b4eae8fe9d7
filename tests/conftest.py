import json
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from bandmarket.common.memory import collect_seldom

# Idle BLAS threads otherwise spin, in every process that a test starts, on the other worker's core.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
collect_seldom()

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def cases():
    """The folder of small problems whose answers are known by exhaustive search."""
    return ROOT / "tests" / "cases"


@pytest.fixture(scope="session")
def public_data():
    """Real published files, which their licences keep out of this repository."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the published data files are not beside this checkout")
    return folder


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs the command line in this process, in an empty folder."""
    from bandmarket.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BANDMARKET_TRACEBACK", "1")  # or a fault could pass for a refusal

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["bandmarket", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        result = json.loads(out) if "--json" in arguments and out else None
        return SimpleNamespace(status=stop.value.code, out=out, err=err, json=result)

    return run
