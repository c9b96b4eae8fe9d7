"""Weights, given outright or as pairwise comparisons by one or more judges."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, ValidationInfo, model_validator

from bandmarket.agents.merit_award.settings import Score
from bandmarket.common.errors import InputError
from bandmarket.common.validation import Name, Schema, require_known, require_unique
from bandmarket.readers.named_files import file_or_table
from bandmarket.readers.pairwise import MOST_ITEMS, Matrix, cells_of_rows, reciprocal_matrix

_MOST_JUDGES = 1_000


class Comparison(Schema):
    """How many times more each row's item matters than each column's."""

    items: Annotated[tuple[Name, ...], Field(min_length=1, max_length=MOST_ITEMS)]
    """What is compared, in the order of the rows. By default a file's names, or 1, 2 and so on."""
    pairwise: Matrix | None = None
    """The rows, whole or one triangle of them, with fractions such as 1/3; or a file."""
    judges: dict[Name, Matrix] | None = None
    """Instead of `pairwise`, rows or a file for each judge, combined by geometric mean."""
    random_index: Annotated[float, Field(ge=0.01, le=10)] | None = None
    """Divides the consistency index. By default Saaty's: 0.58 for three items, 0.9 for four."""

    @model_validator(mode="before")
    @classmethod
    def _read_and_complete(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, dict) or set(given) - set(cls.__pydantic_fields__):
            return given
        if (given.get("pairwise") is None) == (given.get("judges") is None):
            raise ValueError("give either `pairwise` or `judges`")
        items, matrices = _names(given.get("items")), {}
        for judge, (own_items, rows) in _judgments(given, info).items():
            try:
                items, matrices[judge] = _in_order(rows, own_items, items)
            except InputError as error:
                raise InputError(f"{judge or 'pairwise'}: {error}") from None
        completed = {"items": items, "pairwise": matrices.pop("", None), "judges": matrices or None}
        return given | completed

    @model_validator(mode="after")
    def _names_items_once(self) -> Self:
        require_unique(self.items, "item")
        return self

    @property
    def matrices(self) -> list[Matrix]:
        return [self.pairwise] if self.pairwise else list((self.judges or {}).values())


def _names(items: Any) -> list[str] | None:
    if items is None:
        return None
    if not isinstance(items, list | tuple) or not all(isinstance(i, str | int) for i in items):
        raise InputError("items must be a list of names")
    require_unique(map(str, items), "item")
    return list(map(str, items)) or None


def _judgments(given: dict[str, Any], info: ValidationInfo) -> dict[str, tuple[Any, Any]]:
    """Each judge's own names for the items, if any, and rows. A sole judge is named ""."""
    found: dict[str, tuple[Any, Any]] = {}
    for judge, value in _by_judge(given).items():
        if (named := file_or_table(value, info.context)) is None:
            found[judge] = None, value
            continue
        from bandmarket.readers.judgments import read_judgments

        fields = read_judgments(named.file, named.encoding, named.sheet)
        for inner, rows in _by_judge(fields).items():
            found[", ".join(filter(None, (judge, inner)))] = _names(fields.get("items")), rows
    return found


def _by_judge(fields: dict[str, Any]) -> dict[str, Any]:
    judges = fields.get("judges")
    if judges is None or isinstance(judges, str):
        return {"": judges or fields.get("pairwise")}
    if isinstance(judges, list | tuple):
        judges = {f"judge {number}": rows for number, rows in enumerate(judges, start=1)}
    if not isinstance(judges, dict) or not 1 <= len(judges) <= _MOST_JUDGES or "" in judges:
        raise InputError(f"judges must list or name from 1 to {_MOST_JUDGES:,} matrices or files")
    return {str(judge): rows for judge, rows in judges.items()}


def _in_order(
    rows: Any, own: list[str] | None, items: list[str] | None
) -> tuple[list[str], Matrix]:
    """The full matrix, with its rows in the order of `items`."""
    if not isinstance(rows, list | tuple) or not all(isinstance(r, list | tuple) for r in rows):
        raise InputError("give a list of rows, such as [[1, 3], [1/3, 1]], or a file's name")
    named = own or items
    cells, size = cells_of_rows(rows, len(named) if named else None)
    own = named or [str(number + 1) for number in range(size)]
    items = items or own
    require_known(own, items, "item")
    if missing := [item for item in items if item not in own]:
        raise InputError(f"{missing[0]!r} is compared with nothing; add its row and column")
    matrix = reciprocal_matrix(cells, own)
    order = [own.index(item) for item in items]
    return items, [[matrix[row][column] for column in order] for row in order]


def as_comparison(given: Any) -> Any:
    """Bare rows, and a bare file, are short for a comparison with only `pairwise`."""
    is_file = isinstance(given, dict) and isinstance(given.get("file"), str)
    return {"pairwise": given} if is_file or isinstance(given, str | list | tuple) else given


def is_comparison(given: Any) -> bool:
    fields = given if isinstance(given, dict) else {}
    return isinstance(given, Comparison) or any(
        not isinstance(fields.get(key, 0), int | float) for key in ("pairwise", "judges", "items")
    )


Weighting = Annotated[
    Annotated[
        Annotated[dict[Name, Score], Tag("weights")] | Annotated[Comparison, Tag("comparison")],
        Discriminator(lambda given: "comparison" if is_comparison(given) else "weights"),
    ],
    BeforeValidator(as_comparison, json_schema_input_type=dict[str, Any] | list[list[Any]] | str),
]
"""A weight for each name, or a comparison that yields them."""


def weighed(weighting: dict[str, float] | Comparison) -> list[str]:
    return list(weighting.items if isinstance(weighting, Comparison) else weighting)
