"""A program written for a release gives what it gave there. Results may have gained keys."""

import json
from pathlib import Path

import pytest

from tests.notebook import released_program, second_release_program


def as_released(now, then, name=None):
    if name in ("low", "high"):  # Student's quantiles differ in the 11th digit between scipys
        return pytest.approx(now, rel=1e-9)
    if isinstance(then, dict):
        return {key: as_released(now[key], own, key) for key, own in then.items()}
    if isinstance(then, list):
        return [as_released(*pair) for pair in zip(now, then, strict=True)]
    return now


@pytest.mark.parametrize(
    ("program", "printed"),
    [
        pytest.param(released_program, "released_results.json", id="0.1"),
        pytest.param(second_release_program, "second_release_results.json", id="0.2"),
    ],
)
def test_it_gives_the_same_results(program, printed, tmp_path):
    then = json.loads(Path(__file__).with_name(printed).read_text())
    assert as_released(program.results(tmp_path), then) == then
