"""A damaged file gives sound values or an InputError, and never anything else."""

import random

import numpy as np
import pytest

from bandmarket.common.errors import InputError
from bandmarket.readers.documents import read_document
from bandmarket.readers.sites import SiteOptions, read_sites
from bandmarket.readers.traffic import TrafficOptions, read_traffic
from tests.readers.test_sites import FORMS
from tests.readers.test_traffic import LAYOUTS, table

pytestmark = pytest.mark.filterwarnings("error")

TRIALS = 300
SPLINTERS = [
    *(bytes([byte]) for byte in b",;\t\n\r\"'[]{}:-+.#&*!| 019eNWTZ\x00\xe9\xff"),
    *(
        word.encode()
        for word in ["1e999", "1e300", "nan", "null", "9" * 30, "°", "²", "٣", "\\ud800", "<<"]
    ),
]
DOCUMENTS = {
    "a.yaml": "a: &x {b: [1, 2.5, 'c'], d: !!str e}\nf:\n  - <<: *x\n    g: |\n      h\n",
    "a.json": '{"a": [1, 2.5e3, "b\\u00e9"], "c": {"d": null}}',
    "a.toml": 'a = [1, 2.5]\nb = 2024-03-31\n[[c.d]]\ne = "f"\n',
}


def damaged(samples, seed):
    draw = random.Random(seed)
    for _ in range(TRIALS):
        sample = draw.choice(samples)
        data = bytearray(sample.encode() if isinstance(sample, str) else sample)
        for _ in range(draw.randint(1, 3)):
            at, other = draw.randrange(len(data) + 1), draw.randrange(len(data) + 1)
            piece = draw.choice([b"", data[other : other + 12], *draw.sample(SPLINTERS, 3)])
            data[at : at + draw.choice([0, 0, 1, 1, 5, 40, 4000])] = piece
        yield bytes(data)


def survivors(read, paths):
    """What was read. Some files must pass and some must fail, or the damage tests nothing."""
    results = []
    for path in paths:
        try:
            results.append(read(path))
        except InputError as error:
            assert path.name in str(error)  # noqa: PT017
    assert 0 < len(results) < TRIALS
    return results


@pytest.mark.parametrize("options", [{}, {"crs": "EPSG:4258"}])
def test_sites(write, options):
    files = map(write, damaged(list(FORMS.values()), seed=len(options)))
    for sites in survivors(lambda path: read_sites(path, SiteOptions(**options)), files):
        assert (np.abs(sites.lon) <= 180).all()
        assert (np.abs(sites.lat) <= 90).all()
        assert all(operator.strip() for operator in sites.operators)
        assert len(set(sites.name.tolist())) == len(sites) > 0


@pytest.mark.parametrize("options", [{}, {"time_zone": "Europe/Rome", "utc": True}])
def test_traffic(write, options):
    samples = [*LAYOUTS.values(), table("time,load", "{u},{n}"), table("hour,load", "{i},{n}")]
    files = map(write, damaged(samples, seed=len(options)))
    for traffic in survivors(lambda path: read_traffic(path, TrafficOptions(**options)), files):
        assert np.isfinite(traffic.values).all()
        assert traffic.values.min() >= 0 < traffic.step_minutes
        assert len(traffic.values) == len(traffic.names)


@pytest.mark.parametrize("name", DOCUMENTS)
def test_documents(write, name):
    files = (write(data, name) for data in damaged([DOCUMENTS[name]], seed=0))
    for document in survivors(read_document, files):
        assert all(isinstance(key, str) for key in document)
