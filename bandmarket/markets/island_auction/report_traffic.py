"""What the report says of LTE and NR networks: coverage, traffic and users' rates."""

import numpy as np

from bandmarket.common.arrays import Floats
from bandmarket.markets.figures import FIGURES
from bandmarket.protocols.island_auction import RATES, TRAFFIC
from bandmarket.protocols.rows import Tables, offsets
from bandmarket.radio.capacity import RATE_BINS, rate_quantile
from bandmarket.reports import charts
from bandmarket.reports.charts import Axis
from bandmarket.reports.maps import Layer
from bandmarket.reports.page import Block, Table, Text
from bandmarket.reports.timeline import ratio
from bandmarket.reports.view import MarketView, Wanted, whole
from bandmarket.reports.words import NO_RETAIL_PRICES, figure_text, number, percent, sentences, when
from bandmarket.scenario.clock import is_whole_days

_COVERED = Layer("Population covered", "%")
_COVERED_BY_SALE = Layer("Covered at the frequency on sale", "%")
_UNSERVED = Layer("Traffic unserved", "%")
_MEANINGS = {
    "population_covered": "Customers whom their own network reaches, on any of its spectrum.",
    "population_covered_by_sale": "Customers whom it reaches there, on bands won or held.",
    "traffic_carried_gb": "Over the run, on held spectrum and on the bands won.",
    "traffic_unserved_gb": "Offered out of coverage, or in a sector that was full.",
    "traffic_unserved_share": "Of all the traffic offered.",
    "rate_median_mbps": "Half of the traffic offered had a lower rate.",
    "rate_worst_tenth_mbps": "A tenth of the traffic offered had this rate or a lower one.",
    "value_of_sale": "Over the run, above what the spectrum already held would have earned.",
    "price_per_mhz_year": "For the whole map, if a year went as this run did.",
    "price_per_mhz_head_year": "The same, divided among the residents.",
    "hhi": "Within an island and round, on average. One holder gives 10,000; four alike, 2,500.",
    "hhi_traffic": "Of the networks' shares over the whole map, on the same scale.",
}
_RATES = {"median user": 0.5, "worst-served tenth": 0.1}


class TrafficView:
    def __init__(self, view: MarketView) -> None:
        self._view = view
        view.layers += [_COVERED, *[_COVERED_BY_SALE] * bool(view.section.bands), _UNSERVED]
        self._sums = {column.name: view.by_group() for column in TRAFFIC.columns[1:]}
        self._rates = np.zeros((len(view.groups), len(view.timeline.x), RATE_BINS))
        self.offered, self.carried = self._sums["offered_gb"], self._sums["carried_gb"]

    def wanted(self) -> Wanted:
        return whole(TRAFFIC, RATES)

    def add(self, tables: Tables) -> None:
        view, traffic, rates = self._view, tables[TRAFFIC.name], tables[RATES.name]
        for name, series in self._sums.items():
            view.tally(series, traffic, traffic[name])
        shares = {
            _COVERED: (traffic["covered"], traffic["customers"]),
            _COVERED_BY_SALE: (traffic["covered_by_sale"], traffic["customers"]),
            _UNSERVED: ((traffic["offered_gb"] - traffic["carried_gb"]), traffic["offered_gb"]),
        }
        assert view.atlas is not None
        for layer, (part, everything) in shares.items():
            if layer in view.layers:  # islands are the first places, so their numbers agree
                shown = 100 * part.clip(0).round(9)
                view.atlas.add_to(layer, traffic["round"], traffic["place"], shown, everything)
        lengths = rates["gigabytes_count"]  # a list ends at its last rate that has any traffic
        rows = view.groups.group_of[rates["agent"]], view.timeline.steps(rates["round"])
        bins = np.arange(lengths.sum()) - offsets(lengths)[:-1].repeat(lengths)
        np.add.at(self._rates, (*(own.repeat(lengths) for own in rows), bins), rates["gigabytes"])

    def _text(self, key: str) -> str:
        return figure_text(key, self._view.figures.get(key), self._view.currency)

    def tiles(self) -> dict[str, str]:
        tiles = {
            "population covered": self._text("population_covered"),
            "traffic unserved": self._text("traffic_unserved_share"),
            "median user's rate": self._text("rate_median_mbps"),
        }
        if (price := self._view.figures["price_per_mhz_head_year"]) is not None:
            minutes = self._view.timeline.rounds * self._view.plan.scenario.round_minutes
            hours = when(not is_whole_days(minutes), ", if all hours were like these")
            tiles[f"{self._view.money_unit} per MHz, head and year{hours}"] = number(price)
        return tiles

    def outcomes(self) -> list[Block]:
        view, time = self._view, self._view.timeline
        rows = [
            [FIGURES[key].title, self._text(key), meaning]
            for key, meaning in _MEANINGS.items()
            if view.figures.get(key) is not None
        ]
        table = Table("What a regulator measures", [], rows, words=(0, 2), quiet=(2,))
        if not self.offered.sums.any():
            return [Text(f"No traffic was offered. {NO_RETAIL_PRICES}"), table]
        unserved = 1 - ratio(self.carried.overall, self.offered.overall)
        text = sentences(
            f"The networks covered {self._text('population_covered')} of their customers, carried "
            f"{self._text('traffic_carried_gb')}, and left {self._text('traffic_unserved_share')} "
            "of the traffic unserved.",
            when(
                len(unserved) > 1 and np.nanmax(unserved) > 1e-5,
                f"That share peaked at {percent(np.nanmax(unserved))} {time.peak(unserved)}.",
            ),
            NO_RETAIL_PRICES,
        )
        by_step = self._rates.sum(axis=0)
        rates = {name: _quantiles(by_step, share) for name, share in _RATES.items()}
        lost = 100 * (1 - ratio(self.carried.sums, self.offered.sums))
        y, lines = Axis("Unserved (% of traffic offered)"), view.groups.lines(lost)
        return [
            Text(text),
            table,
            time.lines("Traffic unserved", y, self._of_mobile(lines), view.groups.note),
            time.lines("Users' rates", Axis("Download rate (Mbit/s)"), charts.in_greys(rates)),
            self._by_network(),
        ]

    def load(self) -> list[Block]:
        view, time = self._view, self._view.timeline
        hourly = self.offered.means * 60 / view.plan.scenario.round_minutes
        load = hourly.sum(axis=0)
        lines = self._of_mobile(view.groups.lines(hourly))
        y = Axis("Traffic offered (GB an hour)")
        return [
            Text(f"Traffic peaked at {number(load.max())} GB an hour {time.peak(load)}."),
            time.stack(f"{view.heading}: traffic offered", y, lines, view.groups.note),
        ]

    def _of_mobile(self, lines: list[charts.Line]) -> list[charts.Line]:
        return [lines[group] for group in self._view.groups.of_kinds("lte", "nr")]

    def _by_network(self) -> Table:
        view, customers = self._view, self._sums["customers"].totals
        covered = {name: ratio(self._sums[name].totals, customers) for name in self._sums}
        by_group = self._rates.sum(axis=1)
        columns = {
            "Customers": list(map(number, customers / view.timeline.rounds)),
            "Covered": list(map(percent, covered["covered"])),
            "At the frequency on sale": list(map(percent, covered["covered_by_sale"])),
            "Carried (GB)": list(map(number, self.carried.totals)),
            "Unserved": list(map(percent, 1 - ratio(self.carried.totals, self.offered.totals))),
            "Median rate (Mbit/s)": list(map(number, _quantiles(by_group, 0.5))),
            "Worst tenth (Mbit/s)": list(map(number, _quantiles(by_group, 0.1))),
        }
        shown = view.groups.of_kinds("lte", "nr")
        return view.table("Service by network", columns, only=shown)


def _quantiles(histograms: Floats, share: float) -> Floats:
    return np.array([rate_quantile(own, share) for own in histograms], float)
