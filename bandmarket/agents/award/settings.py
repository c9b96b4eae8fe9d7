"""What a problem file or a scenario says of a bidder. Money is for a licence's whole term."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bandmarket.common.validation import Money, Name, Schema, require_unique

MOST_LIKE_LOTS = 200
MOST_LISTED_PACKAGES = 500

Supplementary = Literal["none", "raised", "best"]


def _as_list(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


def _one_of_each(given: Any) -> Any:
    if not isinstance(given, list | tuple):
        return given
    require_unique(map(str, given), "lot")
    return dict.fromkeys(map(str, given), 1)


_Amounts = Annotated[
    tuple[Money, ...],
    Field(max_length=MOST_LIKE_LOTS),
    BeforeValidator(_as_list, json_schema_input_type=float | list[float]),
]


class ValuedPackage(Schema):
    """Lots that are worth more together than apart."""

    lots: Annotated[
        dict[Name, Annotated[int, Field(ge=1, le=MOST_LIKE_LOTS)]],
        Field(min_length=1),
        BeforeValidator(_one_of_each, json_schema_input_type=list[str] | dict[str, int]),
    ]
    """A list of names, or a mapping to how many of each."""
    value: Money
    """What they are worth together. Further lots add what `values` says."""


class BidderTerms(Schema):
    """A bidder's values, and the limits that are its own."""

    model: Literal["table", "gsvm", "lsvm"] = "table"
    """How the value of a package follows from `values`."""
    values: dict[Name, _Amounts] | None = None
    """By lot: its value, or for like lots a list of what a first, a second and so on add. Without
    it, `gsvm` and `lsvm` draw values for 18 lots from the seed."""
    packages: Annotated[tuple[ValuedPackage, ...], Field(max_length=MOST_LISTED_PACKAGES)] = ()
    """For a `table`: packages with a value of their own. Only one of them counts at a time."""
    national: bool = False
    """For `gsvm` and `lsvm`: whether it is the model's national bidder or a regional one."""
    home: Annotated[int, Field(ge=0, le=17)] | None = None
    """For a regional bidder's drawn values: its place on the circle of `gsvm` (0 to 5), or its
    favourite lot of `lsvm` (0 to 17). By default, it is drawn."""
    grid_columns: Annotated[int, Field(ge=1, le=5000)] = 6
    """For `lsvm`: the lots, in their order, fill rows of this length."""
    position_values: dict[Name, _Amounts] = Field(default={})
    """By like lots: what each position adds to a lot's value, from the bottom of the band up."""
    most_lots: Annotated[int, Field(ge=0, le=10**7)] | None = None
    """The most lots that it may hold in all. A drawn regional `gsvm` bidder may hold 4."""
    eligibility: Annotated[int, Field(ge=0, le=10**13)] | None = None
    """Its points in the first round. By default, enough for all the lots."""
    supplementary: Supplementary | None = None
    """Its package bids under `cca`, if not those that the auction's `supplementary` says."""

    @property
    def lot_limit(self) -> int | None:
        is_drawn_regional = self.model == "gsvm" and self.values is None and not self.national
        return 4 if self.most_lots is None and is_drawn_regional else self.most_lots

    @model_validator(mode="after")
    def _suits_its_model(self) -> Self:
        if self.packages and self.model != "table":
            raise ValueError(f"packages are for the model table, not {self.model}")
        if self.model == "table" and (self.national or self.home is not None):
            raise ValueError("national and home are for the models gsvm and lsvm; set `model`")
        if self.home is not None and (self.national or self.values is not None):
            raise ValueError("home is only for a regional bidder whose values are drawn")
        if self.model == "gsvm" and (self.home or 0) > 5:
            raise ValueError(f"home must be from 0 to 5 for gsvm, not {self.home}")
        return self
