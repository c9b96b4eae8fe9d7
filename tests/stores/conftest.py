import uuid

import pytest

from benchmarks import s3_server


@pytest.fixture(scope="session")
def _server():
    if reason := s3_server.why_no_namespace():
        pytest.skip(f"the S3 server runs only in a network namespace of its own: {reason}")
    with s3_server.serving() as server:
        yield server


@pytest.fixture
def s3(_server, monkeypatch):
    for name, value in s3_server.CLIENT_ENVIRONMENT.items():
        monkeypatch.setenv(name, value)
    yield _server
    _server.disarm()


@pytest.fixture
def uri(s3):
    """An empty folder on the server."""
    return s3.uri(f"runs/{uuid.uuid4().hex}")
