"""A Ray of our own, which listens on loopback only, calls nobody, and leaves nothing behind."""

import logging
import os
import secrets
import site
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

_REAL_HOME = "BANDMARKET_REAL_HOME"

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Under `uv run`, each worker would build the environment again.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
_PRIVATE = {
    # Despite its name, on every system this binds Ray's ports to loopback.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_AUTH_MODE": "token",
    # Nothing reads these, and they are a good part of what a call costs.
    "RAY_task_events_report_interval_ms": "0",
    "RAY_enable_metrics_collection": "0",
}
INIT_OPTIONS: dict[str, Any] = {"logging_level": logging.CRITICAL, "log_to_driver": False}


@contextmanager
def environment(settings: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in settings}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def ray_settings(settings: Mapping[str, str]) -> Iterator[None]:
    """Ray reads some settings once only, and the caller's program may have imported it already."""
    with environment(QUIET):
        from ray._private import ray_constants
        from ray._raylet import AuthenticationTokenLoader

    before = ray_constants.ENABLE_RAY_CLUSTER, ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV
    with environment({**QUIET, **settings}):
        ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = False
        if os.environ.get(ray_constants.ENABLE_RAY_CLUSTERS_ENV_VAR) == "0":
            ray_constants.ENABLE_RAY_CLUSTER = False
        AuthenticationTokenLoader.instance().reset_cache()
        try:
            yield
        finally:
            ray_constants.ENABLE_RAY_CLUSTER, ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = before
            AuthenticationTokenLoader.instance().reset_cache()


@contextmanager
def private_ray() -> Iterator[None]:
    # Ray's sockets go in here, and their paths may not be much longer than 100 bytes.
    parent = None if len(tempfile.gettempdir()) <= 16 else "/tmp"
    with (
        tempfile.TemporaryDirectory(prefix="bm-", dir=parent, ignore_cleanup_errors=True) as folder,
        ray_settings({**_PRIVATE, "RAY_AUTH_TOKEN": secrets.token_hex(32)}),
    ):
        import ray

        others = set(psutil.Process().children())
        ours: set[psutil.Process] | None = None
        try:
            with environment(_private_home(Path(folder))):
                ray.init(address="local", include_dashboard=False, _temp_dir=folder, **INIT_OPTIONS)
            ours = set(psutil.Process().children()) - others
            yield
        finally:
            family = _with_descendants(ours or set(psutil.Process().children()) - others)
            try:
                ray.shutdown()
            finally:
                _end(family)


def _private_home(folder: Path) -> dict[str, str]:
    """Unless it finds this file in its home, Ray's head asks cloud metadata addresses who it is."""
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    settings = {"HOME": str(folder), _REAL_HOME: os.environ.get("HOME") or str(Path.home())}
    if site.ENABLE_USER_SITE and site.getusersitepackages() in sys.path:
        settings["PYTHONUSERBASE"] = site.getuserbase()
    return settings


def restore_home() -> None:
    """In a worker, before any user's code runs."""
    if home := os.environ.pop(_REAL_HOME, None):
        os.environ["HOME"] = home


def _with_descendants(processes: set[psutil.Process]) -> list[psutil.Process]:
    family = list(processes)
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            family += process.children(recursive=True)
    return family


def _end(processes: list[psutil.Process]) -> None:
    """Ray's workers and agents outlive `ray.shutdown` by seconds."""
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    psutil.wait_procs(processes, timeout=0.2)
