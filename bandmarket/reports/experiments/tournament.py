"""The report on a tournament."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bandmarket.reports import charts
from bandmarket.reports.basis import basis_section
from bandmarket.reports.charts import Axis, Line
from bandmarket.reports.colours import SLATE, dash, hue
from bandmarket.reports.experiments.intervals import Interval, difference, spread, with_bars
from bandmarket.reports.experiments.profiles import PROFILE_HEADERS, SEAT_HEADERS, Profiles
from bandmarket.reports.page import Block, Chart, Report, Section, Table, Text
from bandmarket.reports.words import (
    capital,
    count,
    listed,
    money,
    money_unit,
    percent,
    sentences,
    when,
)

_MOST_PAIRS_DRAWN = 28
_SURVIVING_SHARE = 0.005


def report(result: Mapping[str, Any]) -> Report:
    standings, basis = Standings(result), result.get("basis")
    trouble = (
        f"Over all runs, the broker rejected {count(result['rejections'], 'order')}, and agents "
        f"sat out {count(result['faults'], 'round')}. A strategy's profit may reflect that."
    )
    return Report(
        subject=f"Tournament on {result['scenario']}, among the {result['seats']} agents",
        basis=basis["summary"] if basis else "",
        headline=standings.headline(),
        lead=sentences(
            standings.margin(),
            _payment_rule(result),
            f"Each strategy was played by {listed(result['agents'])} against rivals of each "
            "strategy, on the same random numbers. Bars and ± are 95% intervals over the seeds.",
        ),
        tiles={
            "strategies": str(len(standings.names)),
            "seeds": f"{result['seeds']:,}",
            "runs": f"{result['runs']:,}",
        },
        warning=when(result["rejections"] or result["faults"], trouble),
        sections=[
            *([_assumptions(basis, result["seats"])] if basis else []),
            Section("Profit", standings.profit()),
            Section("Welfare and revenue", standings.effects()),
            Section("Equilibria", standings.equilibria()),
            Section("Which strategies would last", standings.game()),
        ],
    )


def _assumptions(basis: Mapping[str, Any], kind: str) -> Section:
    """But for the strategies that the tournament itself sets."""
    assumed = {
        market: [row for row in rows if not row[-1].endswith(f".{kind}.*.strategy")]
        for market, rows in basis["assumed"].items()
    }
    return basis_section({**basis, "assumed": assumed})


def _payment_rule(result: Mapping[str, Any]) -> str:
    if "payment_rule" not in result:
        return "This result is from an earlier release, which did not record the payment rule."
    return when(result["payment_rule"], f"The payment rule was {result['payment_rule']}.")


def _is_significant(figure: Interval) -> bool:
    return bool(figure["low"] > 0 or figure["high"] < 0)


class Standings:
    def __init__(self, result: Mapping[str, Any]) -> None:
        self._result, self._entrants = result, result["strategies"]
        self._unit = money_unit(result.get("currency"))
        self.names = [entrant["name"] for entrant in self._entrants]
        self._colours = [hue(number) for number in range(len(self.names))]
        self._profits = [{**entrant, "mean": entrant["profit"]} for entrant in self._entrants]
        ranked = sorted(self._entrants, key=lambda entrant: -entrant["profit"])
        self._best, self._second = ranked[0]["name"], ranked[1]["name"]
        pairs = {frozenset((d["name"], d["against"])): d for d in result["differences"]}
        self._lead = pairs[frozenset((self._best, self._second))]
        self._is_clear = all(_is_significant(d) for pair, d in pairs.items() if self._best in pair)

    def headline(self) -> str:
        profit = f"{money(max(entrant['profit'] for entrant in self._entrants))} {self._unit}"
        if not self._lead["mean"]:
            return f"“{self._best}” and “{self._second}” tied for the most profit, {profit} a run"
        doubt = "" if self._is_clear else ", but its lead is within chance"
        return f"“{self._best}” made the most profit, {profit} a run{doubt}"

    def margin(self) -> str:
        mean, high = self._lead["mean"], self._lead["high"]
        margin = spread({"mean": abs(mean), "high": abs(mean) + high - mean})
        return when(
            mean, f"That is {margin} {self._unit} more than the next best, “{self._second}”."
        )

    def _dots(self, title: str, figures: Sequence[Interval], x: str, note: str = "") -> Chart:
        line = with_bars("mean", figures, self._colours)
        return Chart(title, charts.dots(self.names, [line], _with_zero(x)), note)

    def profit(self) -> list[Block]:
        pairs = self._result["differences"]
        drawn = pairs
        if len(pairs) > _MOST_PAIRS_DRAWN:
            drawn = [pair for pair in pairs if pair["against"] == self.names[0]]
        colours = [self._colours[self.names.index(pair["name"])] for pair in drawn]
        figure = charts.dots(
            [f"{pair['name']} − {pair['against']}" for pair in drawn],
            [with_bars("difference", drawn, colours)],
            _with_zero(f"Difference in profit ({self._unit} a run)"),
        )
        note = sentences(
            "Taken seed by seed, so that luck which both shared cancels.",
            when(len(drawn) < len(pairs), f"Only those from {self.names[0]} are drawn."),
        )
        rows = [
            [d["name"], d["against"], difference(d), "yes" if _is_significant(d) else "no"]
            for d in pairs
        ]
        headers = [
            "Strategy",
            "Against",
            f"Difference in profit ({self._unit})",
            "Interval excludes 0",
        ]
        many = when(len(pairs) > 1, "The intervals are not widened for the number of comparisons.")
        return [
            self._dots("Profit of each strategy", self._profits, f"Profit ({self._unit} a run)"),
            Chart("Paired differences", figure, note),
            Table("Differences", headers, rows, many, (0, 1)),
        ]

    def effects(self) -> list[Block]:
        effects = {
            key: [entrant[f"{key}_effect"] for entrant in self._entrants]
            for key in ("welfare", "revenue")
        }
        rows = [
            [e["name"], spread(profit)]
            + [cell for k in effects for cell in (spread(e[k]), difference(e[f"{k}_effect"]))]
            for e, profit in zip(self._entrants, self._profits, strict=True)
        ]
        headers = ["Strategy", "Profit", "Welfare", "Change", "Revenue", "Change"]
        note = (
            "Welfare and revenue are for runs in which every agent plays the strategy. "
            f"All are in {self._unit} a run."
        )
        opening = f"These are the changes when every agent switches from “{self.names[0]}”."
        return [
            Text(sentences(opening, *(self._largest(k, own) for k, own in effects.items()))),
            *(
                self._dots(f"Effect on {key}", own, f"Change in {key} ({self._unit} a run)")
                for key, own in effects.items()
            ),
            Table("Standings", headers, rows, note, colours=self._colours),
        ]

    def _largest(self, key: str, effects: Sequence[Interval]) -> str:
        clear = [place for place, effect in enumerate(effects) if _is_significant(effect)]
        if not clear:
            return f"None changes {key} by more than chance."
        place = max(clear, key=lambda place: abs(effects[place]["mean"]))
        moved = f"by {difference(effects[place])} {self._unit}"
        return f"{capital(key)} moves most under “{self.names[place]}”, {moved}."

    def equilibria(self) -> list[Block]:
        if "profiles" not in self._result:
            return self._unchecked_equilibria()
        profiles = Profiles(self._result)
        seats, note = profiles.seat_rows(), profiles.seat_note()
        note = sentences(note, f"Money is in {self._unit}.")
        return [
            Text(profiles.summary()),
            Table("Profiles", PROFILE_HEADERS, profiles.rows(), words=(0, 1, 2)),
            Table("Each agent's gain from switching", SEAT_HEADERS, seats, note, (0, 1, 2, 4, 6)),
        ]

    def _unchecked_equilibria(self) -> list[Block]:
        """Release 0.1 stored only what was stable in the table that is averaged over seats."""
        mixes = enumerate(self._result["equilibria"], 1)
        rows = [[f"Candidate {number}", *map(percent, mix)] for number, mix in mixes]
        text = (
            f"This result is from an earlier release, which found {count(len(rows), 'candidate')} "
            "in payoffs averaged over agents. A single agent may still gain by switching. "
            "Run the tournament again to check each agent."
        )
        return [Text(text), Table("Candidates", ["Share playing", *self.names], rows)]

    def game(self) -> list[Block]:
        result, names = self._result, self.names
        payoffs, shares = np.array(result["payoffs"]), np.array(result["replicator"]["shares"])
        best = payoffs == payoffs.max(axis=0)
        rows = [
            [name, *(when(top, "▸ ") + money(p) for p, top in zip(own, tops, strict=True))]
            for name, own, tops in zip(names, payoffs, best, strict=True)
        ]
        note = (
            f"The row's profit, in {self._unit} a run, when all the others play the column, "
            "averaged over agents. ▸ marks the best in each column."
        )
        lines = [Line(name, 100 * shares[:, n], hue(n), dash(n)) for n, name in enumerate(names)]
        paths = [charts.curve(result["replicator"]["time"], line) for line in lines]
        y = Axis("Share of players (%)", settings={"range": [-2, 102]})
        figure = charts.figure(paths, Axis("Time (in the dynamics' own unit)"), y)
        survivors = (
            f"“{name}” ({percent(share)})"
            for name, share in zip(names, shares[-1], strict=True)
            if share > _SURVIVING_SHARE
        )
        text = (
            f"If players start evenly divided and drift to what pays, they end on "
            f"{listed(survivors)}. This treats all agents as alike, so it need not be an "
            "equilibrium."
        )
        return [
            Text(text),
            Table("Payoffs", ["Strategy", *names], rows, note, colours=self._colours),
            Chart("Replicator dynamics", figure),
        ]


def _with_zero(title: str) -> Axis:
    return Axis(title, settings={"rangemode": "tozero", "zerolinecolor": SLATE})
