"""Getting a Ray to work on: the caller's, a cluster's, or one of our own."""

import os
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any

from bandmarket.common.errors import InputError, RunError
from bandmarket.common.version import VERSION
from bandmarket.runtime.kept_ray import KeptRay, fit_for_a_kernel, is_interactive
from bandmarket.runtime.local_ray import INIT_OPTIONS, private_ray, ray_settings
from bandmarket.runtime.sharing import SharedConnection

_CONNECT_S = 5.0
_FREE_CPU_S = 10.0
_PROBE_S = 60.0
_TOKEN_CURE = (
    "set RAY_AUTH_TOKEN to what `ray get-auth-token` prints on the head, or RAY_AUTH_TOKEN_PATH to "
    "a file that holds it. If the cluster runs without authentication, set RAY_AUTH_MODE=disabled"
)


def cluster_address(address: str | None) -> str | None:
    """`ray job submit` names its cluster in RAY_ADDRESS."""
    address = address or os.environ.get("RAY_ADDRESS")
    return None if not address or address == "local" else address


class _Connection:
    """This process's one connection to Ray, and whose Ray that is."""

    def __init__(self) -> None:
        self.shared = SharedConnection()
        self._is_callers = False
        self._cluster: str | None = None
        self._kept = KeptRay()
        self._deciding = threading.RLock()

    @property
    def is_ours(self) -> bool:
        return not (self._is_callers or self._cluster)

    @contextmanager
    def use(self, address: str | None) -> Iterator[None]:
        def shared() -> AbstractContextManager[None]:
            return self.shared.use(lambda: self.open(address), lambda: self.check(address))

        with ExitStack() as stack:
            with self._deciding, fit_for_a_kernel() if is_interactive() else nullcontext():
                if self._kept.is_kept:
                    self._is_callers = self._kept.was_replaced()
                    if cluster_address(address) or not self._kept.is_sound():
                        self.release()
                stack.enter_context(shared())
                if self.is_ours and is_interactive() and not self._kept.is_kept:
                    self._kept.keep(shared())
            yield

    def release(self) -> None:
        with self._deciding:
            if self._kept.is_kept and not self._kept.was_replaced():
                self._kept.release()

    def open(self, address: str | None) -> AbstractContextManager[None]:
        self._is_callers = "ray" in sys.modules and sys.modules["ray"].is_initialized()
        if self._is_callers:
            self.check(address)
            return nullcontext()
        self._cluster = cluster_address(address)
        return _joined(self._cluster) if self._cluster else private_ray()

    def check(self, address: str | None) -> None:
        if self._is_callers:
            if address not in (None, "", "auto", "local") and not _is_connected_to(str(address)):
                raise InputError(
                    f"address={address!r} is not the Ray at {_connected_address()}, which this "
                    "program's ray.init() connected to; drop address=, or call ray.shutdown() first"
                )
            return
        wanted = cluster_address(address)
        if wanted != self._cluster and not (wanted and self._cluster and _is_connected_to(wanted)):
            raise InputError(
                f"another thread is working on {_described(self._cluster)}, and a process can use "
                f"only one Ray at a time; for {_described(wanted)}, wait or use another process"
            )


_connection = _Connection()


def connected(address: str | None = None) -> AbstractContextManager[None]:
    return _connection.use(address)


def is_own_ray() -> bool:
    """Whether we started the Ray in use, which then has one node and no autoscaler."""
    return _connection.is_ours


def stop_ray() -> None:
    """End the Ray that bandmarket keeps between calls in a notebook or at a prompt, if it has one.

    It ends with Python anyway. Call this to free its memory, or before a `ray.init` of your own.
    """
    _connection.release()


def _described(cluster: str | None) -> str:
    return f"the cluster at {cluster}" if cluster else "a Ray on this machine"


def _connected_address() -> str:
    import ray

    return ray.get_runtime_context().gcs_address


def _is_connected_to(address: str) -> bool:
    """A head has many names: its numbers, its host names and, on its own machine, `localhost`."""
    import ray

    def endpoints(text: str) -> set[tuple[str, int]]:
        host, port = _host_and_port(text)
        try:
            numbers = {str(found[4][0]) for found in socket.getaddrinfo(host, port)}
        except (OSError, UnicodeError):
            numbers = {host}
        here = ray.util.get_node_ip_address()
        return {(here if n == "::1" or n.startswith("127.") else n, port) for n in numbers}

    return address == "auto" or bool(endpoints(address) & endpoints(_connected_address()))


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


def _host_and_port(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if "://" in address or not host or not port.isdecimal() or int(port) > 65535:
        raise InputError(
            f"--address {address}: give the head's HOST:PORT, such as head:6379, or `auto`. "
            "From outside the cluster, send the command with `ray job submit` instead"
        )
    return host.strip("[]"), int(port)


def _require_listening(address: str) -> None:
    if address == "auto":
        return
    endpoint = _host_and_port(address)
    try:
        socket.create_connection(endpoint, _CONNECT_S).close()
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

    try:
        from ray._private.authentication.authentication_token_setup import (
            ensure_token_if_auth_enabled,
        )
        from ray._raylet import GcsClient  # type: ignore[attr-defined]
    except ImportError:
        return  # `ray.init` finds out too, only more slowly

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
        return f"authentication failed; {_TOKEN_CURE}"
    if "version mismatch" in text.lower():
        return f"{text}. Install the cluster's versions of Ray and Python here"
    if isinstance(error, TimeoutError):
        return "something listens there, but not Ray's head, whose port is usually 6379"
    return (
        f"{text:.300}. Run this on a node of the cluster (`ray start --address=HOST:PORT` makes "
        "one), or send it with `ray job submit`"
    )


def _require_free_cpu(address: str) -> None:
    from bandmarket.runtime.nodes import cpu_comes_free, usable_nodes

    if not cpu_comes_free(_FREE_CPU_S):
        total = sum(node.cpus for node in usable_nodes())
        raise RunError(
            f"the cluster at {address} has no free CPU, of {total:g} on nodes that are not "
            "draining. Add a worker node, wait for its other jobs, or use --runtime local"
        )


def _require_same_release() -> None:
    import ray

    from bandmarket.runtime.placement import working_nodes

    def release() -> str:  # a closure travels whole, so it runs where bandmarket is missing
        try:
            from bandmarket.common import version
        except ImportError:
            return "no bandmarket"
        return f"bandmarket {version.VERSION}"

    probe = ray.remote(num_cpus=0, max_retries=0)(release)
    asked = {
        probe.options(scheduling_strategy=node.affinity).remote(): node.address
        for node in working_nodes()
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
