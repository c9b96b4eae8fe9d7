"""A result's tables, as rows, in Arrow's form and as data frames."""

import json
from collections.abc import Iterator, Mapping, Sequence
from importlib.util import find_spec
from typing import Any

import pyarrow as pa

from bandmarket.common.frames import as_list
from bandmarket.common.result import Result, Shown
from bandmarket.common.validation import require_known
from bandmarket.display import solutions
from bandmarket.results.audit import Audit
from bandmarket.results.stored import Run, open_run
from bandmarket.results.summary import Summary

Rows = list[dict[str, Any]]
_INTERVAL = {"mean", "low", "high"}
# The types of columns that are no numbers, for when no row has a value.
_BLANK_TYPES = {
    **dict.fromkeys(["error", "agrees", "survives"], pa.null()),
    **dict.fromkeys(["fails_with", "reversed_with"], pa.list_(pa.string())),
}


def rows_of(result: Shown) -> dict[str, Rows]:
    """The tables that it holds itself, the main one first. A run's are read only on request."""
    if isinstance(result, Run):
        return rows_of(result.summary)
    if isinstance(result, Summary):
        return {"agents": _agents(result), "figures": _figures(result)}
    if isinstance(result, Audit):
        return {"violations": [{"violation": text} for text in result.violations]}
    assert isinstance(result, Result)
    parts = solutions.parts_of(result) if result._kind == "solution" else result
    found = {key: rows for key, own in parts.items() if (rows := as_rows(key, own)) is not None}
    if result._kind == "replication":
        papers = result["papers"]
        return {"findings": [{"name": p["paper"], **f} for p in papers for f in p["findings"]]}
    if result._kind == "regret":
        networks = [{"name": own["name"], "kind": "network"} | own for own in result["agents"]]
        return {"regrets": list(map(_flat, networks + result["operators"]))}
    if result._kind == "sweep":
        return {"rows": result["rows"], "cases": found["cases"]}
    if result._kind == "compare":
        return {key: found[key] for key in ("differences", "sensitivity")}
    if result._kind == "tournament":
        names = [entrant["name"] for entrant in result["strategies"]]
        found["payoffs"] = [
            {"strategy": name} | {f"against {n}": p for n, p in zip(names, own, strict=True)}
            for name, own in zip(names, result["payoffs"], strict=True)
        ]
        return {key: found[key] for key in ("strategies", "differences", "payoffs", "profiles")}
    found = {key: rows for key, rows in found.items() if key not in ("basis", "warnings")}
    if result._kind == "solution":
        return found
    records = (key for key, rows in found.items() if rows and isinstance(result[key], list))
    main = next(records, None) or next(filter(found.get, found), None)
    return dict(sorted(found.items(), key=lambda table: table[0] != main))


def as_rows(key: str, value: Any) -> Rows | None:
    """None for what is no table."""
    if isinstance(value, Mapping):
        named = value.items()
        return [_flat({"name": n} | (v if isinstance(v, dict) else {key: v})) for n, v in named]
    if isinstance(value, list):
        return [_flat(own) if isinstance(own, Mapping) else {key: own} for own in value]
    return None


def _flat(row: Mapping[str, Any]) -> dict[str, Any]:
    return dict(column for key, value in row.items() for column in _columns(key, value))


def _columns(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping) and key == "settings":
        yield from value.items()
    elif isinstance(value, Mapping) and value.keys() == _INTERVAL:
        yield key, value["mean"]
        yield from ((f"{key}_{end}", value[end]) for end in ("low", "high"))
    else:
        yield key, value


def _agents(summary: Summary) -> Rows:
    columns = {
        f"{key}_{market}": figure
        for market, figures in summary.markets.items()
        for key, figure in figures.items()
        if isinstance(figure, dict) and figure and figure.keys() <= summary.profit.keys()
    }
    return [
        {"agent": agent, "profit": profit} | {key: own.get(agent) for key, own in columns.items()}
        for agent, profit in summary.profit.items()
    ]


def _figures(summary: Summary) -> Rows:
    return [
        {"market": market, "figure": key, "value": figure}
        for market, figures in summary.markets.items()
        for key, figure in figures.items()
        if not isinstance(figure, dict)
    ]


def names_of(result: Shown) -> list[str]:
    stored = getattr(result, "_stored_tables", [])
    if (
        isinstance(result, Summary)
        and not stored
        and (result.path or hasattr(result, "_folder_of"))
    ):
        stored = open_run(result).tables
    return list(dict.fromkeys([*rows_of(result), *stored]))


def arrow_table(result: Shown, name: str | None, columns: Sequence[str] | None = None) -> pa.Table:
    whole = _whole_table(result, name)
    if columns is None:
        return whole
    wanted = as_list(columns)
    require_known(wanted, whole.column_names, "column")
    return whole.select(wanted)


def _whole_table(result: Shown, name: str | None) -> pa.Table:
    if isinstance(result, Run) and name in result.tables:
        return result.table(name)
    own = rows_of(result)
    if isinstance(result, Run | Summary) and name is not None and name not in own:
        run = open_run(result)
        require_known([name], [*own, *run.tables], "table")
        return run.table(name)
    if name is None and not own:
        own = {"": [dict(result)]}  # type: ignore[call-overload]
    require_known([] if name is None else [name], own, "table")
    name = next(iter(own)) if name is None else name
    rows, usual = own[name], _usual_columns(result, name)
    keys = dict.fromkeys([*usual, *(key for row in rows for key in row)])
    types = {**_BLANK_TYPES, **usual}
    return pa.table(
        {str(key): _column([row.get(key) for row in rows], types.get(key)) for key in keys}
    )


def _usual_columns(result: Shown, name: str) -> solutions.Columns:
    """Those that it has even without rows, so that the same code can read every outcome."""
    if isinstance(result, Audit):
        return {"violation": pa.string()}
    if isinstance(result, Result) and result._kind == "solution":
        return solutions.TABLES[result["kind"]].get(name, {})
    if isinstance(result, Result) and name == "sensitivity" and not result[name]:
        differences = _whole_table(result, "differences").schema
        return {"variation": pa.string()} | {column.name: column.type for column in differences}
    return {}


def _column(values: list[Any], blank_type: pa.DataType | None) -> pa.Array:
    """Mappings, and values of several types, become the text that JSON has for them."""
    if blank_type is not None and all(value is None or value == [] for value in values):
        return pa.array(values, blank_type)
    if all(value is None for value in values):
        return pa.nulls(len(values), pa.float64())  # a figure that no row has is still a number
    if not any(isinstance(value, Mapping) for value in values):
        try:
            return pa.array(values)
        except (pa.ArrowException, OverflowError):
            pass
    return pa.array(
        own if own is None or isinstance(own, str) else json.dumps(own, ensure_ascii=False)
        for own in values
    )


def data_frame(result: Shown, name: str | None) -> Any:
    if find_spec("pandas") is None:
        raise ImportError(
            "to_pandas needs pandas, which the extra `notebook` has: pip install pandas. "
            "Without it, table() gives the same rows in Arrow's form"
        )
    return arrow_table(result, name).to_pandas()
