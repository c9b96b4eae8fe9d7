"""Scenario and problem files: YAML, TOML and JSON."""

import json
import re
from pathlib import Path
from typing import Any

from bandmarket.common.errors import InputError
from bandmarket.readers import limits
from bandmarket.readers.text import read_text

# tomllib takes time and memory by the square of the parts in a dotted key.
_DEEP_TOML_KEY = rf"""(?m)(?:^|[{{,])[ \t\[]*+(?:[\w"' -]++\.){{{limits.NESTING}}}"""


def read_document(path: Path) -> dict[str, Any]:
    """The mapping in a YAML, TOML or JSON file."""
    text = read_text(path, limit=limits.DOCUMENT_BYTES)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    parse = {".json": parse_json, ".toml": _parse_toml}.get(suffix, parse_value)
    document = parse(text, str(path)) if text.strip() else None
    if document is None:
        raise InputError(f"{path} is empty")
    if not isinstance(document, dict):
        found = "a list" if isinstance(document, list) else "plain text"
        raise InputError(f"{path} must hold named fields in YAML, TOML or JSON, not {found}")
    return document


def parse_value(text: str, source: str | None = None) -> Any:
    """A value as it would be written in YAML, such as the right side of `--set`."""
    from bandmarket.readers.yaml_values import parse_yaml

    return parse_yaml(text, source or f"{text!r:.60}")


def parse_json(text: str, source: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping = dict(pairs)
        if len(mapping) < len(pairs):
            seen = set()
            for key, _ in pairs:
                if key in seen:
                    raise InputError(f"{source}: the key {key!r} appears twice; keep one")
                seen.add(key)
        return mapping

    if text.count(",") + text.count("[") + text.count("{") > limits.DOCUMENT_VALUES:
        raise InputError(f"{source} holds more than {limits.DOCUMENT_VALUES:,} values")
    try:
        return _check_nesting(json.loads(text, object_pairs_hook=without_repeats), source)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}); "
            "JSON takes straight double quotes, and no comments or trailing commas"
        ) from None
    except ValueError:
        raise InputError(f"{source} holds a number with thousands of digits") from None
    except RecursionError:
        raise _too_deep(source) from None


def _parse_toml(text: str, source: str) -> Any:
    import tomllib

    if re.search(_DEEP_TOML_KEY, text):
        raise _too_deep(source)
    try:
        document = tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{source}: not valid TOML: {error}") from None
    except RecursionError:
        raise _too_deep(source) from None
    return _check_nesting(document, source)


def _check_nesting(document: Any, source: str) -> Any:
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(limits.NESTING):
        level = [
            value
            for parent in level
            for value in (parent.values() if type(parent) is dict else parent)
            if type(value) is dict or type(value) is list
        ]
    if level:
        raise _too_deep(source)
    return document


def _too_deep(source: str) -> InputError:
    return InputError(f"{source} is nested more than {limits.NESTING} levels deep")
