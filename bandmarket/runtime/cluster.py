"""Getting a Ray to work on: the caller's, a cluster's, or one of our own."""

import os
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bandmarket.common.errors import InputError, RunError
from bandmarket.common.version import VERSION
from bandmarket.runtime.local_ray import INIT_OPTIONS, private_ray, ray_settings

_CONNECT_S = 5.0
_FREE_CPU_S = 10.0
_PROBE_S = 60.0
_TOKEN_CURE = (
    "set RAY_AUTH_TOKEN to what `ray get-auth-token` prints on the head, "
    "or RAY_AUTH_TOKEN_PATH to a file that holds it"
)


def cluster_address(address: str | None) -> str | None:
    """`ray job submit` names its cluster in RAY_ADDRESS."""
    address = address or os.environ.get("RAY_ADDRESS")
    return None if not address or address == "local" else address


@contextmanager
def connected(address: str | None = None) -> Iterator[None]:
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield
    elif cluster := cluster_address(address):
        with _joined(cluster):
            yield
    else:
        with private_ray():
            yield


@contextmanager
def _joined(address: str) -> Iterator[None]:
    _require_listening(address)
    with ray_settings({}):
        import ray

        try:
            _join(address)
            _require_free_cpu(address)
            _require_same_release()
            yield
        finally:
            ray.shutdown()


def _require_listening(address: str) -> None:
    if address == "auto":
        return
    host, _, port = address.rpartition(":")
    if "://" in address or not host or not port.isdecimal() or int(port) > 65535:
        raise InputError(
            f"--address {address}: give the head's HOST:PORT, such as head:6379, or `auto`. "
            "From outside the cluster, send the command with `ray job submit` instead"
        )
    try:
        socket.create_connection((host.strip("[]"), int(port)), _CONNECT_S).close()
    except (OSError, UnicodeError) as error:
        raise RunError(
            f"no Ray answers at {address} ({getattr(error, 'strerror', None) or error}). Check the "
            "address that `ray start --head` printed, or drop --address to run on this machine"
        ) from None


def _join(address: str) -> None:
    import ray

    try:
        if address != "auto":
            _require_ray_head(address)
        ray.init(address=address, **INIT_OPTIONS)
    except Exception as error:
        raise RunError(f"cannot join the Ray at {address}: {_cure(error)}") from None


def _require_ray_head(address: str) -> None:
    """One call, with a deadline: `ray.init` would try a port that is not Ray's for minutes."""
    from concurrent.futures import Future
    from threading import Thread

    from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled
    from ray._raylet import GcsClient  # type: ignore[attr-defined]

    ensure_token_if_auth_enabled(create_token_if_missing=False)
    answer: Future[Any] = Future()

    def ask() -> None:
        try:
            answer.set_result(GcsClient(address=address).get_all_node_info(timeout=_CONNECT_S))
        except Exception as error:
            answer.set_exception(error)

    Thread(target=ask, daemon=True).start()
    answer.result(2 * _CONNECT_S)


def _cure(error: Exception) -> str:
    text = " ".join(f"{error} {error.__cause__ or ''}".split())
    if "authenticat" in f"{type(error).__name__} {text}".lower():
        return f"it needs the cluster's own token; {_TOKEN_CURE}"
    if "version mismatch" in text.lower():
        return f"{text}. Install the cluster's versions of Ray and Python here"
    if isinstance(error, TimeoutError):
        return "something listens there, but not Ray's head, whose port is usually 6379"
    return (
        f"{text:.300}. Run this on a node of the cluster (`ray start --address=HOST:PORT` makes "
        "one), or send it with `ray job submit`"
    )


def _require_free_cpu(address: str) -> None:
    import ray

    deadline = time.monotonic() + _FREE_CPU_S  # workers may be joining, or a task ending
    while ray.available_resources().get("CPU", 0) < 1:
        if time.monotonic() > deadline:
            total = ray.cluster_resources().get("CPU", 0)
            raise RunError(
                f"the cluster at {address} has no free CPU, of {total:g} in all. Add a worker "
                "node, wait for its other jobs, or use --runtime local"
            )
        time.sleep(0.2)


def _require_same_release() -> None:
    import ray
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    def release() -> str:  # a closure travels whole, so it runs where bandmarket is missing
        try:
            from bandmarket.common import version
        except ImportError:
            return "no bandmarket"
        return f"bandmarket {version.VERSION}"

    probe = ray.remote(num_cpus=0, max_retries=0)(release)
    asked = {
        probe.options(
            scheduling_strategy=NodeAffinitySchedulingStrategy(node["NodeID"], soft=False)
        ).remote(): node["NodeManagerAddress"]
        for node in ray.nodes()
        if node["Alive"] and node["Resources"].get("CPU")
    }
    answered, _ = ray.wait(list(asked), num_returns=len(asked), timeout=_PROBE_S)
    if not answered:
        raise RunError(f"no node started a worker within {_PROBE_S:g} s; see `ray status`")
    for answer in answered:
        try:
            found = ray.get(answer)
        except ray.exceptions.RayError:
            continue  # a node that has just died gets no actors
        if found != f"bandmarket {VERSION}":
            raise RunError(
                f"the node {asked[answer]} has {found}, and this is bandmarket {VERSION}; "
                "install the same release on every node"
            )
