"""A table or a labelled series, in the shape of the field that it is given for."""

from collections.abc import Iterator, Mapping, Sequence
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bandmarket.common.errors import InputError
from bandmarket.common.frames import Labelled, Ordered, Rows, plain


def fit_to_fields(
    schema: type[BaseModel], fields: Mapping[str, FieldInfo], given: dict[str, Any]
) -> dict[str, Any]:
    """Pydantic would take any of these for a list, and a table for the list of its headings."""
    validators = schema.__pydantic_decorators__.field_validators.values()
    self_read = {name for v in validators if v.info.mode == "before" for name in v.info.fields}
    fitted, as_lists = plain(given), {}
    for key, value in fitted.items():
        if key in self_read or not isinstance(value, Rows | Labelled | Ordered):
            continue
        forms = list(_forms(fields[key].annotation))
        if isinstance(value, Rows):
            fitted[key] = _fit_rows(key, value, forms)
        elif not any(_is_record(form) or _is(form, Mapping) for form in forms):
            as_lists[key] = value
        elif isinstance(value, Ordered) and any(_is(form, Mapping) for form in forms):
            fitted[key] = _mapping_or_list(key, value, forms)
    return fitted | {key: _without_labels(key, own, fitted) for key, own in as_lists.items()}


def _mapping_or_list(key: str, series: Ordered, forms: list[Any]) -> Any:
    takes_lists = any(_is(form, Sequence) for form in forms)
    if takes_lists and all(isinstance(value, str) for value in series):
        return list(series)
    if takes_lists or len(set(series.labels)) < len(series):
        raise InputError(
            f"{key}: the labels of this series may be names, or only the numbers of its rows; "
            "give its .to_dict() for the first, or its .to_list() for the second"
        )
    return dict(zip(series.labels, series, strict=True))


def labels_and_values(series: Any) -> tuple[list[Any], list[Any]]:
    if isinstance(series, Labelled):
        return list(series), list(series.values())
    return getattr(series, "labels", list(range(len(series)))), list(series)


def _without_labels(key: str, series: Labelled | Ordered, fields: dict[str, Any]) -> list[Any]:
    """Labels may go where they only number the values, or tie the columns of one table."""
    labels, values = labels_and_values(series)
    beside = [
        own
        for name, own in fields.items()
        if name != key and isinstance(own, list | tuple | Labelled) and len(own) == len(values)
    ]
    ties = [labels_and_values(own)[0] == labels for own in beside if type(own) not in (list, tuple)]
    are_names = all(isinstance(value, str) for value in values)
    is_whole_table = len(ties) == len(beside) and (are_names or bool(ties))
    is_by_text = any(isinstance(label, str | tuple | None) for label in labels)
    is_in_order = (are_names or bool(ties)) if is_by_text else labels == sorted(labels)
    if not all(ties) or not (is_whole_table or is_in_order):
        raise InputError(
            f"{key} is a list, which goes by order and not by the labels of a series; put the "
            "series in order, as with .sort_index(), and give its .to_numpy(), or give a table"
        )
    return values


def _fit_rows(key: str, rows: Rows, forms: list[Any]) -> Any:
    lists = [entry for form in forms if _is(form, Sequence) for entry in _entries(form, 0)]
    mappings = [entry for form in forms if _is(form, Mapping) for entry in _entries(form, 1)]
    if any(map(_is_record, (*forms, *lists))) or any(_is(entry, Mapping) for entry in lists):
        return rows
    cells = [[row.get(name) for name in rows.headings] for row in rows]
    if len(rows.headings) == 1 and not any(_is(entry, Sequence) for entry in mappings):
        return [cell for (cell,) in cells]
    if mappings and rows:
        return _as_mapping(key, rows, mappings)
    if any(_is(entry, Sequence) for entry in lists):
        return cells
    raise InputError(
        f"{key} cannot take a table of the columns {', '.join(rows.headings):.200}"
        + ("; give one column" if lists else "")
    )


def _as_mapping(key: str, rows: Rows, entries: list[Any]) -> dict[Any, Any]:
    """By a column of names, or else by the headings."""
    names = "name" if "name" in rows.headings else rows.headings[0]
    others = [name for name in rows.headings if name != names]
    takes_lists = any(_is(entry, Sequence) for entry in entries)
    if takes_lists and names != "name" and not all(isinstance(r.get(names), str) for r in rows):
        return {name: _trimmed([row.get(name) for row in rows]) for name in rows.headings}
    mapping: dict[Any, Any] = {}
    for number, row in enumerate(rows):
        if (name := row.get(names)) is None or name in mapping:
            raise InputError(f"{key}.{number}: give each row its own name in the column {names!r}")
        fields = {heading: row[heading] for heading in others if heading in row}
        values = [row.get(heading) for heading in others]
        records = [entry for entry in entries if _is_record(entry) or _is(entry, Mapping)]
        if records and (len(others) > 1 or len(records) == len(entries)):
            mapping[name] = fields
        elif len(others) == 1:
            mapping[name] = values[0]
        elif takes_lists:
            mapping[name] = _trimmed(values)
        else:
            raise InputError(f"{key} takes a table of two columns, the names and their values")
    return mapping


def _trimmed(values: list[Any]) -> list[Any]:
    """A table pads its shorter lists with missing values."""
    while values and values[-1] is None:
        values.pop()
    return values


def _forms(annotation: Any) -> Iterator[Any]:
    """The alternatives of a union, without their constraints."""
    if get_origin(annotation) is Annotated:
        yield from _forms(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for alternative in get_args(annotation):
            yield from _forms(alternative)
    elif annotation is not type(None):
        yield annotation


def _entries(form: Any, argument: int) -> Iterator[Any]:
    return _forms(get_args(form)[argument] if get_args(form) else Any)


def _is(form: Any, kind: type) -> bool:
    origin = get_origin(form) or form
    return isinstance(origin, type) and origin is not str and issubclass(origin, kind)


def _is_record(form: Any) -> bool:
    return form is Any or _is(form, BaseModel)
