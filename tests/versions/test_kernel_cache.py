"""Real kernels in a copy of the package, which is edited between one process and the next."""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from bandmarket.common.kernel_cache.sources import with_imports
from bandmarket.common.version import PACKAGE_FOLDER

# `outer` takes its number from a constant two imports away, as kernels take theirs from draws.py.
FILES = {
    "bandmarket/constant.py": "NUMBER = 1",
    "bandmarket/inner.py": """
from numba import njit
from bandmarket.constant import NUMBER

@njit
def inner():
    return NUMBER
""",
    "bandmarket/outer.py": """
from numba import njit
from bandmarket.inner import inner

@njit(cache=True)
def outer():
    return inner()
""",
    "bandmarket/unrelated.py": "",
    "mine.py": """
from numba import njit

@njit(cache=True)
def mine():
    return 0
""",
}
REPORT = """
from bandmarket.outer import outer
import json
print(json.dumps([outer(), bool(outer.stats.cache_hits), outer.stats.cache_path]))
"""


@pytest.fixture
def site(tmp_path):
    for source in (PACKAGE_FOLDER / "__init__.py", *(PACKAGE_FOLDER / "common").rglob("*.py")):
        path = tmp_path / source.relative_to(PACKAGE_FOLDER.parent)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(source.read_bytes())
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def python(site, program, **settings):
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {name: str(value) for name, value in settings.items()}
    command = [sys.executable, "-B", "-c", program]
    done = subprocess.run(command, cwd=site, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


def test_a_kernel_is_compiled_again_when_what_it_imports_changes_and_only_then(site):
    def report(before):
        (number, reused, folder), warning = python(site, before + REPORT, NUMBA_CACHE_DIR=chosen)
        assert (Path(folder).parent, warning) == (chosen, "")
        return number, reused

    chosen = site / "chosen"
    assert report("import bandmarket, sys; assert 'numba' not in sys.modules") == (1, False)
    (site / "bandmarket/unrelated.py").write_text("CHANGED = True")
    assert report("import numba") == (1, True)
    (site / "bandmarket/constant.py").write_text("NUMBER = 2")
    assert report("import bandmarket, mine; mine.mine()") == (2, False)
    assert sorted(path.suffix for path in chosen.glob("*/outer.*")) == [".nbc", ".nbi"]
    # A user's own function keeps the file that numba gives it.
    (index,) = chosen.glob("*/mine.*.nbi")
    assert index.name == "mine.mine-4.py{}{}.nbi".format(*sys.version_info)


def test_old_code_in_memory_is_not_stored_under_the_key_of_new_files(site):
    upgrade = "import bandmarket.constant as c; open(c.__file__, 'w').write('NUMBER = 2')"
    assert python(site, upgrade + REPORT) == ([1, False, None], "")


@pytest.mark.parametrize("open_to_others", [False, True])
def test_with_nowhere_to_write_a_temporary_folder_is_used_if_it_is_private(site, open_to_others):
    (blocked := site / "bandmarket/__pycache__").touch()  # permissions would not stop root
    temporary = site / f"bandmarket-kernels-{os.getuid()}"
    if open_to_others:
        temporary.mkdir()
        temporary.chmod(0o777)
    answer, warning = python(site, REPORT, HOME=blocked, XDG_CACHE_HOME=blocked, TMPDIR=site)
    assert answer[0] == 1
    assert len(list(temporary.glob("*/outer.*.nbc"))) == (0 if open_to_others else 1)
    assert ("set NUMBA_CACHE_DIR" in warning) == open_to_others


def test_without_numbas_private_classes_kernels_run_uncached(site):
    remove = "import numba.core.caching as c; del c.CompileResultCacheImpl"
    answer, warning = python(site, remove + REPORT)
    assert answer == [1, False, None]
    assert "every start is slow" in warning


def test_the_key_covers_every_import_that_a_parser_finds():
    def imported_names(file):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file}: the key does not follow relative imports"
                yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))

    modules = {
        ".".join(file.relative_to(PACKAGE_FOLDER.parent).with_suffix("").parts): file
        for file in PACKAGE_FOLDER.rglob("*.py")
    }
    modules = {name.removesuffix(".__init__"): file for name, file in modules.items()}
    for file in modules.values():
        assert {modules[n] for n in imported_names(file) if n in modules} <= with_imports(file), (
            file
        )
    terminals = with_imports(modules["bandmarket.agents.island_auction.terminals"])
    assert modules["bandmarket.common.draws"] in terminals
    assert modules["bandmarket.runtime.driver"] not in terminals


def test_a_kernel_made_from_another_files_function_is_keyed_by_both():
    from bandmarket.markets.fair_share.rules import diagram, kernels

    sources = kernels.evaluate_diagram._cache._impl.sources
    assert {Path(diagram.__file__), Path(kernels.__file__)} <= sources


def test_of_several_processes_that_need_a_kernel_one_compiles_it(tmp_path):
    program = """
from bandmarket.common.draws import poisson
import numpy as np
poisson(np.uint64(1), 5.0)
print(len(poisson.stats.cache_misses))
"""
    options = {"env": {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}, "stdout": subprocess.PIPE}
    started = [subprocess.Popen([sys.executable, "-c", program], **options) for _ in range(2)]
    assert sorted(int(process.communicate()[0]) for process in started) == [0, 1]
