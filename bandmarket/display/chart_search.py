"""Which of a report's charts some words mean."""

import re
from collections.abc import Mapping

from bandmarket.common.errors import InputError
from bandmarket.reports.page import Chart, Map


def find_chart(charts: Mapping[str, Chart | Map], asked: str) -> Chart | Map:
    """Of those that have all the words, the first that has the most in what it shows."""
    if asked in charts:
        return charts[asked]
    wanted = _words(asked)

    def fit(title: str) -> tuple[int, int]:
        # In "Welfare against reserve_price", the price is not what is shown.
        shown, keywords = title.partition(" against ")[0], _keywords(charts[title])
        return len(wanted & _words(title, keywords)), len(wanted & _words(shown, keywords))

    found = [t for t, own in charts.items() if wanted <= _words(t, _keywords(own), _measure(own))]
    if not found:
        listed = "".join(f"\n  {title}" for title in charts) or " none"
        raise InputError(f"no chart has {asked!r} in its title; this result's charts are:{listed}")
    return charts[max(found, key=fit)]


def _words(*texts: str) -> set[str]:
    """Whole words, since "against" is no gain; and a plural counts as its singular."""
    return {word.removesuffix("s") for word in re.findall(r"[^\W_]+", " ".join(texts).casefold())}


def _keywords(chart: Chart | Map) -> str:
    return chart.keywords if isinstance(chart, Chart) else ""


def _measure(chart: Chart | Map) -> str:
    """The title of its vertical axis."""
    layout = chart.figure["layout"] if isinstance(chart, Chart) else {}
    return layout.get("yaxis", {}).get("title", {}).get("text", "")
