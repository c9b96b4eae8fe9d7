"""YAML whose values are what they look like.

PyYAML's loaders follow YAML 1.1, where `NO` is false, `010` is 8, `12:30` is 750 and `1e3` is text.
They also let a repeated key win in silence, and recurse without limit. So only its parser is used,
and values are built from the parser's events in a loop. Keys are always text, as in JSON.
"""

import re
from dataclasses import dataclass
from typing import Any

import yaml

from bandmarket.common.errors import InputError
from bandmarket.readers import limits

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)

_WORDS: dict[str, Any] = {
    **dict.fromkeys(["", "~", "null", "Null", "NULL"]),
    **dict.fromkeys(["true", "True", "TRUE"], True),
    **dict.fromkeys(["false", "False", "FALSE"], False),
    **dict.fromkeys([".inf", "+.inf", ".Inf", ".INF"], float("inf")),
    **dict.fromkeys(["-.inf", "-.Inf", "-.INF"], float("-inf")),
    **dict.fromkeys([".nan", ".NaN", ".NAN"], float("nan")),
}
# Leading zeros mark a code, such as the operator 010, and keep it text.
_NUMBER = re.compile(
    r"[-+]?(?:(?P<whole>0|[1-9][0-9]{0,39})"
    r"|(?:(?:0|[1-9][0-9]*+)(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][-+]?[0-9]+)?)"
)
_STANDARD = "tag:yaml.org,2002:"
_TEXT_TAGS = {"!", _STANDARD + "str"}
_KNOWN_TAGS = _TEXT_TAGS | {
    _STANDARD + kind for kind in ("int", "float", "bool", "null", "seq", "map")
}
_MERGE = "\x00<<"
"""Stands for a bare `<<` key, which merges mappings. In quotes it is a key like any other."""


def parse_yaml(text: str, source: str) -> Any:
    try:
        return _Builder(source).build(_Parser(text))
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from None
    except (yaml.YAMLError, UnicodeError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"{source}: not valid YAML: {reason}") from None


def _syntax_error(error: yaml.MarkedYAMLError, text: str, source: str) -> InputError:
    line = error.problem_mark.line if error.problem_mark else 0
    problem = str(error.problem)
    if error.context_mark and error.context_mark.line != line:
        problem += f" {error.context} that starts on line {error.context_mark.line + 1}"
    written = "".join(text.split("\n", line + 1)[line : line + 1])
    cure = "check the indentation, and put quotes round text that has : # , or brackets"
    if "nesting" in problem:
        cure = f"nothing may be nested more than {limits.NESTING} levels deep"
    elif re.match(r" *[\t\xa0]", written):
        cure = "indent with plain spaces, not tabs"
    return InputError(f"{source}, line {line + 1}: not valid YAML: {problem}; {cure}")


def _plain_value(text: str) -> Any:
    if number := _NUMBER.fullmatch(text):
        return int(text) if number.lastgroup else float(text)
    return _WORDS.get(text, text)


@dataclass(slots=True)
class _Open:
    """A list or a mapping whose end has not come yet."""

    value: Any
    anchor: str | None = None
    values_before: int = 0
    height: int = 1
    key: str | None = None


class _Builder:
    def __init__(self, source: str) -> None:
        self._source = source
        self._open = [_Open([])]
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        """Each anchor's value, how many values that holds, and how deep it is."""
        self._values = 0
        self._aliased = 0

    def build(self, parser: Any) -> Any:
        handlers = {
            yaml.ScalarEvent: self._scalar,
            yaml.AliasEvent: self._alias,
            yaml.SequenceStartEvent: self._start,
            yaml.MappingStartEvent: self._start,
            yaml.SequenceEndEvent: self._end,
            yaml.MappingEndEvent: self._end,
        }
        for event in iter(parser.get_event, None):
            if handle := handlers.get(type(event)):
                handle(event)
        documents = [document for document in self._open[0].value if document is not None]
        if len(documents) > 1:
            raise InputError(f"{self._source} holds several documents, split by ---; keep one")
        return documents[0] if documents else None

    def _scalar(self, event: Any) -> None:
        value = event.value
        if event.tag is not None:
            self._check_tag(event)
            if event.tag not in _TEXT_TAGS:
                value = _plain_value(value)
        elif not event.style:
            value = _plain_value(value)
        if event.anchor is not None:
            self._anchors[event.anchor] = (value, 1, 0)
        self._values += 1
        self._place(value, _MERGE if value == "<<" and not event.style else event.value, event)

    def _alias(self, event: Any) -> None:
        if event.anchor not in self._anchors:
            raise self._fault(event, f"*{event.anchor} names no finished anchor above it")
        value, size, height = self._anchors[event.anchor]
        self._values += size
        self._aliased += size
        if self._aliased > limits.ALIASED_VALUES:
            raise self._fault(event, f"aliases repeat more than {limits.ALIASED_VALUES:,} values")
        self._check_depth(height, event)
        self._open[-1].height = max(self._open[-1].height, height + 1)
        # A copy, or changing one place with --set would change the others.
        self._place(_copy(value), None if height else str(value), event)

    def _start(self, event: Any) -> None:
        self._check_tag(event)
        self._check_depth(1, event)
        value: Any = [] if type(event) is yaml.SequenceStartEvent else {}
        self._open.append(_Open(value, event.anchor, self._values))
        self._values += 1

    def _end(self, event: Any) -> None:
        ended = self._open.pop()
        value = ended.value
        if type(value) is dict and _MERGE in value:
            value = self._merged(value, event)
        if ended.anchor is not None:
            self._anchors[ended.anchor] = (value, self._values - ended.values_before, ended.height)
        self._open[-1].height = max(self._open[-1].height, ended.height + 1)
        self._place(value, None, event)

    def _place(self, value: Any, as_key: str | None, event: Any) -> None:
        if self._values > limits.DOCUMENT_VALUES:
            raise self._fault(event, f"more than {limits.DOCUMENT_VALUES:,} values")
        parent = self._open[-1]
        if type(parent.value) is list:
            parent.value.append(value)
        elif parent.key is not None:
            parent.value[parent.key] = value
            parent.key = None
        elif as_key is None:
            raise self._fault(event, "a key must be a name, not a list or a mapping")
        elif as_key in parent.value:
            raise self._fault(event, f"the key {as_key.lstrip(chr(0))!r} appears twice; keep one")
        else:
            parent.key = as_key

    def _merged(self, mapping: dict[str, Any], event: Any) -> dict[str, Any]:
        bases = mapping.pop(_MERGE)
        merged: dict[str, Any] = {}
        for base in reversed(bases) if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise self._fault(event, "<< takes a mapping or a list of mappings")
            merged |= base
        return merged | mapping

    def _check_tag(self, event: Any) -> None:
        if event.tag is not None and event.tag not in _KNOWN_TAGS:
            raise self._fault(event, f"the tag {event.tag!r} is not supported; write plain values")

    def _check_depth(self, added: int, event: Any) -> None:
        if len(self._open) - 1 + added > limits.NESTING:
            raise self._fault(event, f"nested more than {limits.NESTING} levels deep")

    def _fault(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self._source}, line {event.start_mark.line + 1}: {problem}")


def _copy(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _copy(item) for key, item in value.items()}
    return [_copy(item) for item in value] if isinstance(value, list) else value
