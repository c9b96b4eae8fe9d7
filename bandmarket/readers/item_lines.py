"""Where in a document the fields stand that an error speaks of, so that it can name the line."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path

import yaml

from bandmarket.readers import limits
from bandmarket.readers.text import decode, read_bytes

_FAULT = re.compile(r"(\s*)((?:[a-z_]+(?:\.[^:.]+)*: )*)(.+)")
"""Such as `award: caps.0: unknown region 'Wst'`."""


def with_lines(message: str, path: Path, overridden: Collection[str], under: str = "") -> str:
    """An error that begins with `path`, with the line put before each of its faults.

    With `under`, only the faults in that field are located.
    """
    source = f"{path}:"
    if not message.startswith(source) or not path.is_file():
        return message
    text, _ = decode(read_bytes(path, limits.DOCUMENT_BYTES), str(path))
    root = None if path.suffix.lower() == ".toml" else _composed(text)

    def located(fault: re.Match[str]) -> str:
        keys = re.split(r"\.|: ", fault[2])[:-1]
        is_changed = any(
            all(one == other for one, other in zip(keys, key.split("."), strict=False))
            for key in overridden
        )
        if is_changed or (under and keys[:1] != [under]):
            return fault[0]
        quoted = re.search(r"'([^']+)'", fault[3])
        line = _yaml_line(root, keys, quoted and quoted[1]) if root else _toml_line(text, keys)
        return f"{fault[1]}line {line}, {fault[2]}{fault[3]}" if line else fault[0]

    return source + _FAULT.sub(located, message.removeprefix(source))


def _composed(text: str) -> yaml.Node | None:
    """JSON is read as YAML, which it is but for its tabs."""
    try:
        return yaml.compose(text.replace("\t", " "), getattr(yaml, "CLoader", yaml.BaseLoader))
    except yaml.YAMLError:
        return None


def _yaml_line(root: yaml.Node, keys: list[str], word: str | None) -> int | None:
    """That of the deepest of `keys`, or of the last mention of `word` in it."""
    node = root
    for key in keys:
        if (inner := _entries(node).get(key)) is None:
            break
        node = inner
    mentions = [own for own in _scalars(node, set()) if own.value == word]
    node = mentions[-1] if mentions else node
    return None if node is root else node.start_mark.line + 1


def _entries(node: yaml.Node) -> dict[str, yaml.Node]:
    if isinstance(node, yaml.MappingNode):
        return {str(key.value): value for key, value in node.value}
    is_list = isinstance(node, yaml.SequenceNode)
    return {str(number): entry for number, entry in enumerate(node.value if is_list else ())}


def _scalars(node: yaml.Node, met: set[int]) -> Iterator[yaml.Node]:
    if isinstance(node, yaml.ScalarNode):
        yield node
    elif id(node) not in met:  # an alias is looked into once
        met.add(id(node))
        for entry in node.value:
            for part in entry if isinstance(entry, tuple) else [entry]:
                yield from _scalars(part, met)


def _toml_line(text: str, keys: list[str]) -> int | None:
    """That of the heading of an item in an array of tables."""
    for depth, key in enumerate(keys):
        if key.isdecimal():
            heading, rows = f"[[{'.'.join(keys[:depth])}]]", enumerate(text.split("\n"), start=1)
            lines = [number for number, row in rows if row.replace(" ", "").startswith(heading)]
            return lines[int(key)] if int(key) < len(lines) else None
    return None
