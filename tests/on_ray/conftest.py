import pytest

from bandmarket.runtime.local_ray import private_ray


@pytest.fixture(scope="module")
def shared_ray():
    """One Ray for a module's tests, since each start takes seconds."""
    with private_ray():
        yield
