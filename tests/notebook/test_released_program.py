"""A program written for release 0.1 gives what it gave there. Results may have gained keys."""

import json
from pathlib import Path

from tests.notebook import released_program


def as_released(now, then):
    if isinstance(then, dict):
        return {key: as_released(now[key], own) for key, own in then.items()}
    if isinstance(then, list):
        return [as_released(*pair) for pair in zip(now, then, strict=True)]
    return now


def test_it_gives_the_same_results(tmp_path):
    then = json.loads(Path(__file__).with_name("released_results.json").read_text())
    assert as_released(released_program.results(tmp_path), then) == then
