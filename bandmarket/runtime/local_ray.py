"""A Ray of our own, which listens on loopback only, calls nobody, and leaves nothing behind."""

import logging
import os
import secrets
import site
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bandmarket.runtime.reaper import reaping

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
    "RAY_event_stats": "0",
    # Past 100 KB, each frame would go through the object store, at a millisecond apiece.
    "RAY_max_direct_call_object_size": "8000000",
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
        from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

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
    folder = os.path.realpath(tempfile.mkdtemp(prefix="bm-", dir=parent))
    with reaping(folder), ray_settings({**_PRIVATE, "RAY_AUTH_TOKEN": secrets.token_hex(32)}):
        import ray

        try:
            with environment(_private_home(Path(folder))):
                ray.init(address="local", include_dashboard=False, _temp_dir=folder, **INIT_OPTIONS)
            yield
        finally:
            ray.shutdown()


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
