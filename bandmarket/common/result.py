"""What every result can do: show itself, and give its tables, its charts and its report."""

from collections.abc import Mapping, Sequence
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Self

from yaml.representer import Representer, SafeRepresenter

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go
    import pyarrow as pa


def _display(name: str) -> Any:
    """Found by name, since results are made in the layers below the one that draws them."""
    return resolve_name(f"bandmarket.display.{name}")


class Shown:
    __slots__ = ()

    def __repr__(self) -> str:
        return _display("views:view_of")(self).text()

    def _repr_html_(self) -> str:
        return _display("views:view_of")(self).html()

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(repr(self))

    @property
    def tables(self) -> list[str]:
        """The names of its tables."""
        return _display("tables:names_of")(self)

    def table(self, name: str | None = None, columns: Sequence[str] | None = None) -> "pa.Table":
        """One of its tables, by default the main one, in Arrow's form."""
        return _display("tables:arrow_table")(self, name, columns)

    def to_pandas(self, name: str | None = None) -> "pd.DataFrame":
        """The same as a data frame. It needs the extra `notebook`."""
        return _display("tables:data_frame")(self, name)

    def charts(self) -> "dict[str, go.Figure]":
        """The charts and maps of its report, as Plotly figures, by title."""
        return _display("pictures:charts_of")(self)

    def plot(self, title: str = "") -> "go.Figure":
        """The one of those charts that has these words in its title, or else on its y axis."""
        return _display("pictures:chart_of")(self, title)


class Result(Shown, dict[str, Any]):
    """A dictionary with the keys that the command's `--json` has, which shows itself as tables."""

    _kind = ""

    @classmethod
    def of(cls, kind: str, fields: Mapping[str, Any]) -> Self:
        result = cls(fields)
        result._kind = kind
        return result


for _representer in (SafeRepresenter, Representer):  # unlike json, yaml refuses a subclass of dict
    _representer.add_multi_representer(Result, SafeRepresenter.represent_dict)
