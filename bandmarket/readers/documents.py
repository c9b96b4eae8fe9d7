"""Scenario and problem files: YAML, TOML and JSON."""

import json
import tomllib
from pathlib import Path
from typing import Any

import yaml


def read_document(path: Path) -> dict[str, Any]:
    """The mapping in a YAML, TOML or JSON file."""
    parse: Any = {".json": json.loads, ".toml": tomllib.loads}.get(path.suffix, parse_value)
    return parse(path.read_text(encoding="utf-8"))


def parse_value(text: str) -> Any:
    """A value as it would be written in YAML, such as the right side of `--set`."""
    return yaml.safe_load(text)
