"""The report on a comparison."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from bandmarket.markets.figures import SHARE
from bandmarket.reports import charts
from bandmarket.reports.basis import basis_section
from bandmarket.reports.charts import Axis
from bandmarket.reports.colours import hue
from bandmarket.reports.experiments.intervals import with_bars
from bandmarket.reports.page import Block, Chart, Report, Section, Table, Text
from bandmarket.reports.words import (
    NO_RETAIL_PRICES,
    NOTHING,
    capital,
    count,
    duration,
    listed,
    number,
    percent,
    sentences,
    when,
    with_unit,
)

Row = Mapping[str, Any]
ROBUSTNESS = (
    "A finding is robust if every variation leads to it, fragile if one reverses or removes it, "
    "and unconfirmed if one only leaves it within chance."
)
VALUE = "The value to the agents is counted before they pay for spectrum, and profit after it."
HEADERS = ("Figure", "Base", "Difference", "95% interval", "Finding")
_FINDINGS = {"same": "no change", "unclear": "within chance"}
_DRAWN = (
    "welfare",
    "revenue",
    "traffic_unserved_share",
    "rate_worst_tenth_mbps",
    "population_covered_by_sale",
    "hhi",
)


def report(result: Row) -> Report:
    result = _in_words(result)
    rows, cases = result["differences"], result["cases"]
    first, *others = (row for row in rows if row["figure"] == "welfare")
    trouble = [
        when(result["rejections"], f"The broker rejected {count(result['rejections'], 'order')}."),
        when(result["faults"], f"Agents sat out {count(result['faults'], 'round')}."),
        when(result["unproved"], f"{count(result['unproved'], 'outcome')} not proved best."),
    ]
    return Report(
        subject=f"{result['scenario']} against {count(len(cases), 'alternative')}",
        basis=result["basis"]["summary"],
        headline=_effect(first),
        lead=sentences(
            _against_the_sale(first, rows),
            *(f"{_effect(r)}. {_against_the_sale(r, rows)}".strip() for r in others),
            VALUE,
            f"Totals are for {duration(result['minutes'])}, as means over "
            f"{count(len(result['seeds']), 'seed')}. Intervals allow for chance alone, and not for "
            "error in the assumptions; about one figure in twenty will seem to differ by chance.",
            NO_RETAIL_PRICES,
        ),
        tiles={
            "alternatives": number(len(cases)),
            "seeds": number(len(result["seeds"])),
            "runs": number(result["runs"]),
        },
        warning=sentences(*(f"Note that {text}." for text in result["cautions"]), *trouble),
        sections=[
            basis_section(result["basis"]),
            Section("Differences from the base", _charts(rows, cases)),
            Section("Every figure", [_table(case, rows, result["levers"][case]) for case in cases]),
            Section("Which findings survive other assumptions", _survival(result)),
        ],
    )


def _in_words(result: Row) -> Row:
    """With the alternatives called as a reader would call them, if that tells them apart."""
    names = {case: _lever(case, result["round_minutes"]) for case in result["cases"]}
    if len(set(names.values())) < len(names):
        return result
    renamed = {
        key: [{**row, "case": names[row["case"]]} for row in result[key]]
        for key in ("differences", "sensitivity")
    }
    levers = {names[case]: text for case, text in result["levers"].items()}
    return {**result, **renamed, "cases": list(names.values()), "levers": levers}


def _lever(case: str, round_minutes: float) -> str:
    if found := re.fullmatch(r"auction\.term_rounds=(\d+)", case):
        return f"licences of {duration(int(found[1]) * round_minutes)}"
    if found := re.fullmatch(r"auction\.cap=(0\.\d+)", case):
        return f"a cap of {100 * float(found[1]):.4g}%"
    if found := re.fullmatch(r"auction\.set_aside=(\d+)", case):
        return f"{count(int(found[1]), 'band')} set aside"
    if found := re.fullmatch(r"auction\.merge=\[([^][]+)\]", case):
        return f"{listed(found[1].split(', '))} merged"
    return case


def _size(row: Row) -> float:
    return abs(row["difference"])


def _effect(row: Row) -> str:
    start = f"With {row['case']}, the value to the agents"
    if row["finding"] == "same":
        return f"{start} is unchanged"
    size = (
        percent(_size(row) / abs(row["base"]))
        if row["base"]
        else with_unit(_size(row), row["unit"])
    )
    direction = "higher" if row["difference"] > 0 else "lower"
    return (
        f"{start} is {size} {direction}"
        + when(row["finding"] == "unclear", ", which may be chance")
        + when(row.get("reversed_with"), ", but not under every assumption")
    )


def _against_the_sale(welfare: Row, rows: Sequence[Row]) -> str:
    """Most value may come from spectrum that is not on sale, and make any change look small."""
    added = next((row["base"] for row in rows if row["figure"] == "value_of_sale"), 0)
    if not 0 < added < 0.99 * welfare["base"] or welfare["finding"] == "same":
        return ""
    return f"That is {percent(_size(welfare) / added)} of what the bands sold add in the base."


def _change(value: float | None, row: Row) -> str:
    """Without its unit. A share changes by percentage points."""
    if value is None:
        return NOTHING
    return when(value > 0, "+") + number(value * (100 if row["unit"] == SHARE else 1))


def _unit_of_change(row: Row) -> str:
    return "points" if row["unit"] == SHARE else row["unit"]


def cells(row: Row) -> list[str]:
    """Under `HEADERS`."""
    has_interval = row["low"] is not None and row["finding"] != "same"
    finding = str(_FINDINGS.get(row["finding"], row["finding"]))
    if row["low"] is None and row["finding"] == "unclear":
        finding = "one seed"
    return [
        row["title"],
        with_unit(row["base"], row["unit"]),
        f"{_change(row['difference'], row)} {_unit_of_change(row)}",
        f"{_change(row['low'], row)} to {_change(row['high'], row)}" if has_interval else NOTHING,
        ", ".join(filter(None, [finding, _robustness(row)])),
    ]


def _robustness(row: Row) -> str:
    if row.get("survives") is None:
        return ""
    return "robust" if row["survives"] else "fragile" if row["reversed_with"] else "unconfirmed"


def _table(case: str, rows: Sequence[Row], levers: str) -> Table:
    note = sentences(levers, when("survives" in rows[0], ROBUSTNESS))
    return Table(
        f"With {case}", HEADERS, [cells(row) for row in rows if row["case"] == case], note, (0, 4)
    )


def _charts(rows: Sequence[Row], cases: Sequence[str]) -> list[Block]:
    blocks: list[Block] = []
    for figure in _DRAWN:
        own = [row for row in rows if row["figure"] == figure]
        if any(row["difference"] for row in own):
            colours = [hue(cases.index(row["case"])) for row in own]
            blocks.append(_dots(own[0]["title"], [row["case"] for row in own], own, colours))
    return blocks


def _dots(title: str, names: Sequence[str], rows: Sequence[Row], colours: Sequence[str]) -> Chart:
    means = [{**row, "mean": row["difference"]} for row in rows]
    line = with_bars("difference", means, colours, 100 if rows[0]["unit"] == SHARE else 1)
    x = Axis(f"Difference ({_unit_of_change(rows[0])})", settings={"rangemode": "tozero"})
    figure = charts.dots(names, [line], x)
    return Chart(title, figure, "Bars are 95% intervals.", keywords=rows[0]["figure"])


def _survival(result: Row) -> list[Block]:
    if not (variations := result["variations"]):
        return [Text("No assumption was varied. “--vary-assumptions 2” halves and doubles each.")]
    findings = [row for row in result["differences"] if row["survives"] is not None]
    fragile = [row for row in findings if not row["survives"]]
    blocks: list[Block] = [
        Text(
            f"The comparison was repeated under {count(len(variations), 'variation')}, one at a "
            f"time. Of {count(len(findings), 'finding')}, {len(findings) - len(fragile)} held."
        )
    ]
    for place, case in enumerate(result["cases"]):
        stated, *varied = (
            row
            for row in (*result["differences"], *result["sensitivity"])
            if (row["case"], row["figure"]) == (case, "welfare")
        )
        names = ["as stated", *(_short(row["variation"]) for row in varied)]
        title = f"{stated['title']}, with {case}"
        blocks.append(_dots(title, names, [stated, *varied], [hue(place)] * len(names)))
    rows = [
        [
            row["case"],
            f"{row['title']}: {_FINDINGS.get(row['finding'], row['finding'])}",
            f"{_change(row['least'], row)} to {_change(row['most'], row)} {_unit_of_change(row)}",
            listed(map(_short, row["reversed_with"])) or NOTHING,
            listed(_short(name) for name in row["fails_with"] if name not in row["reversed_with"])
            or NOTHING,
        ]
        for row in fragile
    ]
    headers = [
        "Alternative",
        "Finding",
        "Range of the difference",
        "Reversed by",
        "Left in doubt by",
    ]
    return blocks + [
        Table("Findings that did not hold in every variation", headers, rows, words=(0, 1, 3, 4))
    ] * bool(rows)


def _short(variation: str) -> str:
    return capital(variation.removeprefix("auction.").replace(".*.", " ").replace("_", " "))
