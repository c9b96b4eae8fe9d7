"""Getting a Ray to work on: the caller's, a cluster's, or one of our own."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from bandmarket.runtime.local_ray import INIT_OPTIONS, private_ray, ray_settings


@contextmanager
def connected(address: str | None = None) -> Iterator[None]:
    """`ray job submit` names its cluster in RAY_ADDRESS."""
    address = address or os.environ.get("RAY_ADDRESS")
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield
    elif address and address != "local":
        with _joined(address):
            yield
    else:
        with private_ray():
            yield


@contextmanager
def _joined(address: str) -> Iterator[None]:
    with ray_settings({}):
        import ray

        ray.init(address=address, **INIT_OPTIONS)
        try:
            yield
        finally:
            ray.shutdown()
