"""A Ray of our own, which listens on loopback only, calls nobody, and leaves nothing behind."""

import logging
import os
import secrets
import site
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from bandmarket.common.errors import RunError
from bandmarket.runtime.reaper import reaping

_REAL_HOME = "BANDMARKET_REAL_HOME"
# Despite its name, on every system 0 here binds Ray's ports to loopback.
_OPEN_PORTS = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
# Unless it finds this file in its home, Ray's head asks cloud metadata addresses who it is.
_BOOTSTRAP_FILE = "ray_bootstrap_config.yaml"
_CONSTANTS = "ray._private.ray_constants"

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Under `uv run`, each worker would build the environment again.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
_PRIVATE = {
    _OPEN_PORTS: "0",
    "RAY_AUTH_MODE": "token",
    # Nothing reads these, and they are a good part of what a call costs.
    "RAY_task_events_report_interval_ms": "0",
    "RAY_enable_metrics_collection": "0",
    "RAY_event_stats": "0",
    # Larger frames go through the object store, at a millisecond apiece. Smaller ones pass through
    # the actor that asked for them, which those between hosts and zones should not.
    "RAY_max_direct_call_object_size": "250000",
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


def _private_name(module: str, name: str) -> Any:
    """One of Ray's private names, or None if this Ray lacks it."""
    try:
        with environment(QUIET):
            return getattr(import_module(module), name, None)
    except ImportError:
        return None


@contextmanager
def ray_settings(settings: Mapping[str, str]) -> Iterator[None]:
    """Ray reads some settings once only, and the caller's program may have imported it already."""
    switches = ["RAY_ENABLE_UV_RUN_RUNTIME_ENV"]
    if {**os.environ, **settings}.get(_OPEN_PORTS) == "0":
        switches.append("ENABLE_RAY_CLUSTER")
    before = {name: on for name in switches if (on := _private_name(_CONSTANTS, name))}
    with environment({**QUIET, **settings}):
        _reset(dict.fromkeys(before, False))
        try:
            yield
        finally:
            _reset(before)


def _reset(constants: Mapping[str, bool]) -> None:
    """Set some of Ray's constants, and have it read its token again."""
    for name, value in constants.items():
        setattr(sys.modules[_CONSTANTS], name, value)
    if forget_token := _token_forgetter():
        forget_token()


def _token_forgetter() -> Callable[[], None] | None:
    loader = _private_name("ray._raylet", "AuthenticationTokenLoader")
    return getattr(loader.instance(), "reset_cache", None) if hasattr(loader, "instance") else None


def _require_protections() -> None:
    """They rest on Ray's private workings, so a Ray that works otherwise is not started."""
    with environment(QUIET):
        import ray

    reporter = Path(ray.__file__).parent / "dashboard/modules/usage_stats/usage_stats_head.py"
    protections = {
        "keep its ports on loopback": _private_name(_CONSTANTS, "ENABLE_RAY_CLUSTER") is not None
        and _private_name(_CONSTANTS, "ENABLE_RAY_CLUSTERS_ENV_VAR") == _OPEN_PORTS,
        "keep it from calling cloud metadata addresses": reporter.is_file()
        and f"~/{_BOOTSTRAP_FILE}".encode() in reporter.read_bytes(),
        "give it a fresh token": _token_forgetter() is not None,
    }
    if missing := [what for what, possible in protections.items() if not possible]:
        raise RunError(
            f"Ray {ray.__version__} was not started, because bandmarket cannot "
            f"{' or '.join(missing)}. Install the Ray that bandmarket requires (`pip check` names "
            "it), or use --runtime local"
        )


@contextmanager
def private_ray() -> Iterator[None]:
    _require_protections()
    # Ray's sockets go in here, and their paths may not be much longer than 100 bytes.
    parent = None if len(tempfile.gettempdir()) <= 16 else "/tmp"
    folder = os.path.realpath(tempfile.mkdtemp(prefix="bm-", dir=parent))
    with reaping(folder), ray_settings({**_PRIVATE, "RAY_AUTH_TOKEN": secrets.token_hex(32)}):
        import ray

        try:
            _start(folder)
            yield
        finally:
            ray.shutdown()


def _start(folder: str) -> None:
    import ray

    try:
        with environment(_private_home(Path(folder))):
            ray.init(address="local", include_dashboard=False, _temp_dir=folder, **INIT_OPTIONS)
    except Exception as error:
        raise RunError(
            f"Ray {ray.__version__} did not start ({error}); --runtime local does without it"
        ) from error


def _private_home(folder: Path) -> dict[str, str]:
    (folder / _BOOTSTRAP_FILE).write_text("{}")
    settings = {"HOME": str(folder), _REAL_HOME: os.environ.get("HOME") or str(Path.home())}
    # A task loads kernels before its home is restored, and a read-only install keeps them here.
    settings["XDG_CACHE_HOME"] = (
        os.environ.get("XDG_CACHE_HOME") or f"{settings[_REAL_HOME]}/.cache"
    )
    if site.ENABLE_USER_SITE and site.getusersitepackages() in sys.path:
        settings["PYTHONUSERBASE"] = site.getuserbase()
    return settings


def restore_home() -> None:
    """In a worker, before any user's code runs."""
    if home := os.environ.pop(_REAL_HOME, None):
        os.environ["HOME"] = home
