"""What a report is made of, and how it becomes a page. Every string here is plain text."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from bandmarket.common.errors import RunError
from bandmarket.common.version import VERSION
from bandmarket.reports.chart_data import chart_csv
from bandmarket.reports.charts import label
from bandmarket.reports.map_figure import HOLDER, map_figure

if TYPE_CHECKING:
    import jinja2
    from plotly import graph_objects

_ASSETS = Path(__file__).with_name("assets")


@dataclass(frozen=True)
class Text:
    kind: ClassVar[str] = "text"
    text: str


@dataclass(frozen=True)
class Chart:
    kind: ClassVar[str] = "chart"
    title: str
    figure: dict[str, Any]
    """Plotly's `data` and `layout`."""
    note: str = ""
    wide: bool = False
    keywords: str = ""
    """What Python calls the figure that it shows, if its title says otherwise."""

    @property
    def csv(self) -> str:
        return chart_csv(self.figure)

    def to_plotly(self) -> "graph_objects.Figure":
        return _plotly_figure(self.title, self.figure)


@dataclass(frozen=True)
class Map:
    kind: ClassVar[str] = "map"
    title: str
    content: dict[str, Any]
    """What map.js draws."""
    note: str = ""
    wide: bool = False
    middle: tuple[float, float] | None = None
    """The longitude and latitude of its origin, in radians, if it is on the globe."""
    csv: str = ""
    """Each area's figures for the whole run."""

    def to_plotly(self, colour_by: str = HOLDER) -> "graph_objects.Figure":
        """The whole run, by the largest holder or by a layer that the page's menu names."""
        return _plotly_figure(self.title, map_figure(self.content, colour_by))


def _plotly_figure(title: str, figure: dict[str, Any]) -> "graph_objects.Figure":
    from plotly import graph_objects

    layout, room = figure["layout"], 70
    titled = {
        "title": {"text": label(title, 100), "x": 0.01, "y": 0.97, "yanchor": "top"},
        "margin": layout["margin"] | {"t": room},
        "height": layout["height"] + room,
        "template": {},
    }
    return graph_objects.Figure(figure["data"], layout | titled)


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    words: Sequence[int] = (0,)
    """The columns that hold words. The others hold numbers, and are set to the right."""
    colours: Sequence[str] = ()
    """A swatch for each row."""
    most_rows: int = 100
    quiet: Sequence[int] = ()
    """The columns that are only for reference, and are set in grey."""


Block = Text | Chart | Map | Table


@dataclass(frozen=True)
class Section:
    """One with no blocks is left out."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Report:
    subject: str
    headline: str
    lead: str
    sections: Sequence[Section]
    tiles: dict[str, str] = field(default_factory=dict)
    """The main figures, by what they are."""
    warning: str = ""
    basis: str = ""
    """What is measured and what is assumed, in a few sentences that come before any figure."""


def render(report: Report) -> bytes:
    scripts = [_plotly_script(), _ASSETS / "map.js", _ASSETS / "page.js"]
    page = _template().render(
        report=report,
        sections=[section for section in report.sections if section.blocks],
        version=VERSION,
        style=(_ASSETS / "page.css").read_text("utf-8"),
        scripts=[script.read_text("utf-8") for script in scripts],
    )
    return page.encode(errors="replace")


@cache
def _template() -> "jinja2.Template":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "separators": (",", ":")}
    return environment.get_template("page.html")


def _plotly_script() -> Path:
    """Found without importing plotly, which would take longer than the rest of a small report."""
    package = find_spec("plotly")
    script = Path((package and package.origin) or "").parent / "package_data" / "plotly.min.js"
    if package is None or not script.is_file():
        raise RunError("the plotly package has no plotly.min.js; install plotly again")
    return script
