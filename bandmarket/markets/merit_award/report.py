"""The award on merit."""

import numpy as np

from bandmarket.markets.figures import MONEY
from bandmarket.markets.schema import Scenario
from bandmarket.protocols.merit_award import TENURE
from bandmarket.protocols.rows import Tables
from bandmarket.reports import charts
from bandmarket.reports.charts import Axis, Line
from bandmarket.reports.colours import SLATE
from bandmarket.reports.page import Block, Chart, Table, Text
from bandmarket.reports.settings import PER_PERIOD, Setting
from bandmarket.reports.view import MarketView, Wanted, whole
from bandmarket.reports.words import change, count, number, percent, sentences, when

_MOST_CRITERIA = 12


def _compared(gain: float, what: str) -> str:
    return f"the same {what} as" if abs(gain) < 1e-5 else f"{change(gain)} {what} than"


class View(MarketView):
    title = "Merit award"

    @classmethod
    def key_settings(cls, scenario: Scenario) -> list[Setting]:
        each = "merit.licensees.*"
        return [
            Setting("merit.packets", "To be awarded", "packets"),
            Setting("merit.criteria", "Criteria", text="as weighted in the award's section below"),
            Setting(f"{each}.required", "Least that a licensee can use", "packets"),
            Setting(f"{each}.expected", "Most that it can use", "packets"),
            Setting(f"{each}.packet_value", "Value of a packet", f"{MONEY} for {PER_PERIOD}"),
        ]

    def prepare(self) -> None:
        self._required, self._expected = self.by_group(), self.by_group()

    def wanted(self) -> Wanted:
        return whole(TENURE)

    def add(self, tables: Tables) -> None:
        tenure = tables[TENURE.name]
        self.tally(self.held, tenure, tenure["packets"])
        self.tally(self._required, tenure, tenure["required"])
        self.tally(self._expected, tenure, tenure["expected"])

    def headline(self) -> str:
        if (gain := self.gain()) is not None:
            return f"The merit award delivered {_compared(gain, 'value')} the best single award"
        if static := self.figures["static_efficiency"]:
            gain = self.figures["efficiency"] / static - 1
            return f"The merit award reached {_compared(gain, 'merit')} the best single award"
        return "The merit award found no packet worth anything to any licensee"

    def lead(self) -> str:
        figures = self.figures
        return sentences(
            "A single award is held for the whole run, and is chosen in hindsight from the same "
            "applications.",
            "No licensee that could use a packet has a packet_value, so only merit is compared."
            if self.gain() is None
            else f"The licensees' packets earned {self.priced(figures['welfare'])}, and would have "
            f"earned {self.priced(figures['static_welfare'])} under the single award that earns "
            "most. That one ignores merit, which is what the regulator maximises.",
            f"Weighted by merit, the packets came to {number(figures['efficiency'])} in the mean "
            f"round, against {number(figures['static_efficiency'])} for the single award with the "
            "most merit.",
        )

    def details(self) -> list[Block]:
        time, scoring, groups = self.timeline, self.market.scoring, self.groups
        packets, first = self.held.totals / time.rounds, int(scoring.weights.argmax())
        top = int(packets.argmax())
        text = sentences(
            f"The award placed {percent(self.figures['utilisation'])} of "
            f"{count(sum(self.section.supply.values()), 'packet')} among "
            f"{count(groups.sizes.sum(), 'licensee')}.",
            f"The run saw {count(self.figures['terms'], 'award')}, each for a term of "
            f"{count(self.section.term_rounds, 'round')}. The weightiest criterion was "
            f"{scoring.criteria[first]}, at {number(scoring.weights[first])}.",
            f"{groups.names[top]} held the most packets, {number(packets[top])} on average.",
        )
        needs = {
            "required": self._required.totals / time.rounds,
            "held": packets,
            "expected": self._expected.totals / time.rounds,
        }
        symbols = (charts.RULE, charts.DOT, charts.RING)
        marks = [
            Line(name, values, groups.colours, symbol=symbol)
            for (name, values), symbol in zip(needs.items(), symbols, strict=True)
        ]
        x = Axis("Packets in the mean round", settings={"rangemode": "tozero"})
        columns = {
            "Merit": list(map(number, self._merit())),
            **{f"Packets {n}": list(map(number, values)) for n, values in needs.items()},
        }
        note = sentences(
            "Merit is the weighted score, as a mean over band types. A licensee requires the",
            "fewest packets that it can work with, and expects the most that it can use.",
        )
        y = Axis("Packets held, all band types")
        return [
            Text(text),
            time.stack("Packets over time", y, groups.lines(self.held.means), groups.note),
            Chart("Packets against needs", charts.dots(groups.names, marks, x), groups.note),
            self._criteria(),
            self.table("Licensees", columns, note),
            *self._consistency(),
        ]

    def _merit(self) -> list[float]:
        scoring = self.market.scoring
        scores = (scoring.applications.scores @ scoring.weights).mean(axis=0)
        by_name = dict(zip(scoring.licensees, scores.tolist(), strict=True))
        return [float(np.mean([by_name[s.agent] for s in g.seats])) for g in self.groups.each]

    def _criteria(self) -> Chart:
        scoring = self.market.scoring
        order = np.argsort(-scoring.weights, kind="stable")[:_MOST_CRITERIA]
        names, line = (
            [scoring.criteria[c] for c in order],
            Line("weight", scoring.weights[order], SLATE),
        )
        note = f"The weightiest {len(order)} of {len(scoring.criteria)}."
        figure = charts.bars(names, [line], Axis("Weight in the merit score"))
        return Chart("Criteria", figure, when(len(order) < len(scoring.criteria), note))

    def _consistency(self) -> list[Table]:
        rows = [
            [judged["comparison"], f"{judged['consistency_ratio']:z.3f}"]
            for judged in self.market.scoring.consistency
        ]
        note = "A ratio above 0.1 is usually taken to mean that the judgments need another look."
        table = Table("Pairwise judgments", ["Comparison", "Consistency ratio"], rows, note)
        return [table] if rows else []
