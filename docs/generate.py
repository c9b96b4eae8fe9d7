"""Write the reference pages that follow from the code: make reference"""

import ast
import inspect
import json
import re
import textwrap
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from pkgutil import resolve_name

from typer.main import get_command

import bandmarket
from bandmarket import plugins
from bandmarket.cli import app
from bandmarket.common.result import Shown
from bandmarket.lab.strategy_check import catalogue
from bandmarket.markets import MARKETS
from bandmarket.protocols.common import COMMON_LAYOUTS
from bandmarket.results.parquet import stored_columns

FOLDER = Path(__file__).parent / "reference"
NOTICE = "<!-- Written by `make reference`. Edit the code's docstrings, not this file. -->"
# Schemas that a bare name may stand for.
SHORTHANDS = ("StrategyChoice", "RuleChoice", "Island")
TERMS = (
    "CDMA (code-division multiple access), LTE (Long Term Evolution) and NR (New Radio) are 3G, 4G "
    "and 5G mobile networks, and DVB (Digital Video Broadcasting) is television. In leasing, a "
    "primary network operator (PNO) sells and a secondary one (SNO) buys. The "
    "[glossary](../glossary.md) explains the other terms."
)
LONGEST_SIGNATURE = 100
# Our own aliases and numpy's long forms, as a reader would know them.
PLAIN_TYPES = {
    r"ndarray\[[^\]]*\]?, dtype\[(\w+)(\[Any\])?\]\]": r"NDArray[\1]",
    r"Union\[(_?Buffer, |_SupportsArray).*?_NestedSequence\[[\w |]*\]\]": "ArrayLike",
    r"\bArray\b": "NDArray",
    r"\bFloats\b": "NDArray[float64]",
    r"\bInts\b": "NDArray[int64]",
    r"\bBools\b": "NDArray[bool]",
    r"\bSharedSettings\b": "Scenario",
    r"PathLike\[str\]": "PathLike",
    r"Callable\[\.\.\., Any\]": "Callable",
    r"Mapping\[str, Any\]": "Mapping",
    r"NoneType": "None",
    r"Optional\[(.*)\]": r"\1 | None",
}


def table(headers, rows):
    def line(cells):
        return "| " + " | ".join(" ".join(str(c).split()).replace("|", "\\|") for c in cells) + " |"

    return "\n".join([line(headers), line(["---"] * len(headers)), *map(line, rows)])


def page(title, *parts):
    return "\n\n".join([NOTICE, f"# {title}", *filter(None, parts)]) + "\n"


def json_schema():
    schema = bandmarket.Scenario.model_json_schema()
    for name in SHORTHANDS:
        schema["$defs"][name] = {"anyOf": [{"type": "string"}, schema["$defs"][name]]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def type_of(field):
    if "$ref" in field:
        name = field["$ref"].rpartition("/")[2]
        return f"[{name}](#{name.lower()})"
    if choices := field.get("anyOf") or field.get("oneOf"):
        return " or ".join(dict.fromkeys(type_of(c) for c in choices if c.get("type") != "null"))
    if "enum" in field or "const" in field:
        return ", ".join(f"`{choice}`" for choice in field.get("enum") or [field["const"]])
    kind = field.get("type", "any")
    if kind == "array":
        return f"list of {type_of(field.get('items') or field.get('prefixItems', [{}])[0])}"
    if kind == "object" and isinstance(field.get("additionalProperties"), dict):
        return f"mapping to {type_of(field['additionalProperties'])}"
    signs = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
    limits = " ".join(f"{sign} {field[key]:g}" for key, sign in signs.items() if key in field)
    return f"{'text' if kind == 'string' else kind} {limits}".strip()


def default_of(name, model):
    field = model["properties"][name]
    if name in model.get("required", ()):
        return "required"
    default = field.get("default")
    if default in (None, [], {}, "") or (isinstance(default, dict) and "name" not in default):
        return ""
    return f"`{json.dumps(default['name'] if isinstance(default, dict) else default)}`"


def scenario_page():
    schema = bandmarket.Scenario.model_json_schema()
    models, order, sections = {"Scenario": schema, **schema["$defs"]}, ["Scenario"], []
    for name in order:
        model = models[name]
        fields = model.get("properties", {})
        rows = [
            [f"`{key}`", type_of(field), default_of(key, model), field.get("description", "")]
            for key, field in fields.items()
        ]
        sections += [f"## {name}", model.get("description")]
        sections.append(table(["field", "type", "default", "meaning"], rows))
        used = re.findall(r"#/\$defs/([\w-]+)", json.dumps(fields))
        order[order.index(name) + 1 : order.index(name) + 1] = [
            other for other in dict.fromkeys(used) if other not in order
        ]
    return page(
        "Scenario fields",
        "A scenario is a YAML, TOML or JSON file. `--set KEY=VALUE` sets any field by its dotted "
        "key, such as `auction.bands`. In a list, pick an entry by its name or by its position "
        "from 0, or pick all entries with `*`. Settings are applied in order. Put quotes round a "
        'name that could be misread, as in `auction.cdma."a=b".terminals=5`. '
        "A file that a scenario names is looked for beside it, "
        "and then in the working folder. "
        "Editors can check a scenario against "
        "[scenario.schema.json](scenario.schema.json).",
        TERMS,
        *sections,
    )


def cli_page():
    sections = []
    for name, command in get_command(app).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        options = [p for p in command.params if p.param_type_name == "option"]
        shown = {p.name: p.name.upper() if p.required else f"[{p.name.upper()}]" for p in arguments}
        rows = [[f"`{shown[p.name]}`", p.help or "", ""] for p in arguments]
        for option in options:
            flags = " / ".join(option.opts + option.secondary_opts)
            value = "" if option.is_flag else f" {option.metavar or option.name.upper()}"
            default = "" if option.is_flag or option.default is None else f"`{option.default}`"
            is_unsaid = option.multiple and "Repeat" not in (option.help or "")
            more = " May be repeated." if is_unsaid else ""
            rows.append([f"`{flags}{value}`", (option.help or "") + more, default])
        sections += [f"## {name}", f"`{' '.join(['bandmarket', name, *shown.values()])}`"]
        sections += [inspect.cleandoc(command.help), table(["", "meaning", "default"], rows)]
    return page(
        "Commands",
        "With `--json`, standard output is one JSON object. Progress and warnings go to standard "
        "error. The exit status is 0 when done, 2 for bad input, 130 when interrupted, and 1 for "
        "any other failure. SIGTERM interrupts as Ctrl-C does. Without a terminal, "
        "progress is a line every 15 seconds. With `BANDMARKET_TRACEBACK=1`, a fault in bandmarket "
        "itself shows its traceback.",
        *sections,
    )


def layout_section(layout, travels):
    rows = []
    for column in stored_columns(layout)[1 + layout.by_agent :]:
        kind = "text" if column.dtype.kind == "O" else column.dtype.name
        kind = f"{column.labels} name ({kind})" if column.labels else kind
        rows.append([f"`{column.name}`", "list of " * column.is_list + kind, column.about])
    common = "`round` and `agent`" if layout.by_agent else "`round`"
    about = f"{layout.about} {travels}Rows also have {common}."
    return f"### {layout.name}\n\n{about}\n\n{table(['column', 'type', 'meaning'], rows)}"


def tables_page():
    sections = ["## Every run", *(layout_section(layout, "") for layout in COMMON_LAYOUTS)]
    for name, reference in MARKETS.items():
        market = resolve_name(reference)
        words = market.vocabulary
        groups = {
            "An agent sends it as an order. ": words.orders,
            "The broker sends it as an award. ": words.awards,
            "All agents see it. ": words.boards,
            "It is a private record. ": words.records,
            "": market.measures,
        }
        sections.append(f"## The market `{name}`")
        sections += [layout_section(t, how) for how, layouts in groups.items() for t in layouts]
    return page(
        "Tables",
        "These are the tables of a [run directory](run-directory.md). Most are also messages of "
        "the [wire protocol](wire-protocol.md), in which a name is sent as a number of the type in "
        "brackets. Only the orders that the broker accepted are stored. A private record goes from "
        "an agent to the results, and the broker never sees it. A column that ends in `_micro` "
        "counts millionths of the unit of money.",
        TERMS,
        *sections,
    )


def written(annotation):
    """A type as one would write it, without the modules that its parts come from."""
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    text = re.sub(r"ForwardRef\('([^']*)'\)", r"\1", text)
    text = re.sub(r"\b(?:[a-z_]\w*\.)+(?=\w)", "", text)
    for pattern, plain in PLAIN_TYPES.items():
        text = re.sub(pattern, plain, text)
    return text


def members_of(kind):
    """The members that have a docstring of their own, each with its type or what it returns."""
    body = ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0].body
    members = {
        one.target.id: (ast.unparse(one.annotation), other.value.value)
        for one, other in pairwise(body)
        if isinstance(one, ast.AnnAssign) and isinstance(other, ast.Expr)
    }
    for method in (node for node in body if isinstance(node, ast.FunctionDef)):
        taken = re.sub(r"^(self|cls)(, )?", "", ast.unparse(method.args)).replace("=", " = ")
        is_property = isinstance(vars(kind)[method.name], property | cached_property)
        name = method.name if is_property else f"{method.name}({written(taken)})"
        result = ast.unparse(method.returns).strip("'") if method.returns else "Any"
        members[name] = (result, ast.get_docstring(method))
    return [
        [f"`{name}`", "nothing" if own == "None" else f"`{written(own)}`", about]
        for name, (own, about) in members.items()
        if about and not name.startswith("_")
    ]


def parameters(function):
    listed, is_starred = [], False
    for own in inspect.signature(function).parameters.values():
        if own.kind is own.KEYWORD_ONLY and not is_starred:
            listed.append("*")
        is_starred |= own.kind in (own.KEYWORD_ONLY, own.VAR_POSITIONAL)
        text = {own.VAR_POSITIONAL: "*", own.VAR_KEYWORD: "**"}.get(own.kind, "") + own.name
        text += "" if own.annotation is own.empty else f": {written(own.annotation)}"
        listed.append(text if own.default is own.empty else f"{text} = {own.default!r}")
    return listed


def heading(name, module):
    """A class with a function's name needs an anchor of its own."""
    return f"{name} (class)" if name[0].isupper() and name.lower() in module.__all__ else name


def function_section(name, function, module):
    listed, result = parameters(function), written(function.__annotations__["return"])
    whole = f"{name}({', '.join(listed)}) -> {result}"
    if len(whole) > LONGEST_SIGNATURE:
        whole = "\n".join([f"{name}(", *(f"    {own}," for own in listed), f") -> {result}"])
    anchor = re.sub(r"\W+", "-", heading(result, module).lower()).strip("-")
    link = f"Returns: [`{result}`](#{anchor})." if result in module.__all__ else ""
    return [f"```text\n{whole}\n```", inspect.getdoc(function), link]


def sections_on(module):
    sections = []
    for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
        thing = getattr(module, name)
        sections.append(f"## {heading(name, module)}")
        if inspect.isfunction(thing):
            sections += function_section(name, thing, module)
        elif thing is plugins.MoneyPerPeriod:
            sections.append(
                "The type of a setting that is money for `value_minutes`. The market is given it "
                "as money for one round."
            )
        elif thing is bandmarket.Scenario:
            sections.append("A frozen pydantic model with the [scenario's fields](scenario.md).")
        else:
            rows = members_of(Shown if thing is bandmarket.Result else thing)
            sections.append(inspect.getdoc(thing))
            if issubclass(thing, Shown) and thing is not bandmarket.Result:
                sections.append("It also has the members of [`Result`](#result), but is no `dict`.")
            sections.append(rows and table(["member", "type, or returns", "meaning"], rows))
    return sections


def api_page():
    return page(
        "Python API",
        "Import these names from `bandmarket`. They are public, as are the commands and the names "
        "in [`bandmarket.plugins`](plugins.md), and later releases keep them. Other modules may "
        "change. An argument named like an option of a [command](cli.md) means the same. A "
        "`progress` argument is a function that is told how many steps are done, and of how many. "
        "`Table` is from pyarrow, `DataFrame` from pandas, `Figure` from Plotly, and `NDArray` "
        "from numpy. The types that end in `Env` are "
        "[environments for learning](../guides/reinforcement-learning.md).",
        TERMS,
        *sections_on(bandmarket),
    )


def plugins_page():
    return page(
        "The interface of a market",
        "These names are imported from `bandmarket.plugins`, and later releases keep them. "
        "[Your own market or rule](../guides/own-market.md) shows them at work. `tables` is a "
        "dictionary of tables by name, and a table is a dictionary of numpy arrays by column.",
        "Three names are this program's own. A `ClearingHouse` is a market's mechanism, which "
        "turns orders into awards and payments. A `Seat` describes one agent's part in one market. "
        "`boards` are the public tables, such as prices, that all agents see.",
        *sections_on(plugins),
    )


def strategies_page():
    rows = [
        [
            entry["role"],
            f"`{entry['name']}`",
            ", ".join(f"`{key}={json.dumps(value)}`" for key, value in entry["parameters"].items()),
            entry["description"],
        ]
        for entry in catalogue()["strategies"]
    ]
    return page(
        "Built-in strategies",
        "A `bidder` takes part in the island or the station auction, and the role `award` in a "
        "long-term award. In leasing, a primary network operator (`pno`) sets prices and a "
        "secondary one (`sno`) buys. You can also [write your own](../guides/own-strategy.md).",
        table(["role", "name", "parameters", "what it does"], rows),
    )


def pages():
    return {
        "scenario.md": scenario_page(),
        "scenario.schema.json": json.dumps(json_schema(), indent=1, ensure_ascii=False) + "\n",
        "cli.md": cli_page(),
        "tables.md": tables_page(),
        "api.md": api_page(),
        "plugins.md": plugins_page(),
        "strategies.md": strategies_page(),
    }


if __name__ == "__main__":
    for file_name, text in pages().items():
        (FOLDER / file_name).write_text(text, encoding="utf-8")
