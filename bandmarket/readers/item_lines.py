"""Where the items of a long list stand in a document, so that an error can name the line."""

import re
from pathlib import Path

import yaml

from bandmarket.readers import limits
from bandmarket.readers.text import decode, read_bytes


def with_lines(message: str, path: Path, key: str) -> str:
    """`message`, with the line put before each mention of an item such as `bids.3`."""
    mention = re.compile(rf"(?<=\s){re.escape(key)}\.([0-9]+)(?=[.:])")
    if not mention.search(message) or not path.is_file():
        return message
    text, _ = decode(read_bytes(path, limits.DOCUMENT_BYTES), str(path))
    lines = _toml_lines(text, key) or _yaml_lines(text, key)

    def located(found: re.Match[str]) -> str:
        item = int(found[1])
        return f"line {lines[item]}, {found[0]}" if item < len(lines) else found[0]

    return mention.sub(located, message)


def _toml_lines(text: str, key: str) -> list[int]:
    rows = enumerate(text.split("\n"), start=1)
    return [number for number, row in rows if row.replace(" ", "").startswith(f"[[{key}]]")]


def _yaml_lines(text: str, key: str) -> list[int]:
    """JSON is read as YAML, which it is but for its tabs."""
    lines, depth, field = [], 0, None
    try:
        for event in yaml.parse(text.replace("\t", " "), getattr(yaml, "CLoader", yaml.BaseLoader)):
            if depth == 1 and isinstance(event, yaml.ScalarEvent):
                field = event.value
            elif depth == 2 and field == key and isinstance(event, yaml.NodeEvent):
                lines.append(event.start_mark.line + 1)  # type: ignore[union-attr]
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
    except yaml.YAMLError:
        return []
    return lines
