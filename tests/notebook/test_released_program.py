"""A program written for release 0.1 gives what it gave there. Results may have gained keys."""

import json
from pathlib import Path

import pytest

from tests.notebook import released_program


def as_released(now, then, name=None):
    if name in ("low", "high"):  # Student's quantiles differ in the 11th digit between scipys
        return pytest.approx(now, rel=1e-9)
    if isinstance(then, dict):
        return {key: as_released(now[key], own, key) for key, own in then.items()}
    if isinstance(then, list):
        return [as_released(*pair) for pair in zip(now, then, strict=True)]
    return now


def test_it_gives_the_same_results(tmp_path):
    then = json.loads(Path(__file__).with_name("released_results.json").read_text())
    assert as_released(released_program.results(tmp_path), then) == then
