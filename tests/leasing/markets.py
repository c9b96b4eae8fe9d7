"""Small leasing markets, and a way to look into their tables."""

import numpy as np

import bandmarket
from bandmarket.protocols.rows import take


def scenario(pno=({},), sno=({},), islands=3, rounds=4, seed=0, **leasing):
    def named(letter, members):
        return [{"name": f"{letter}{n}", **each} for n, each in enumerate(members, 1)]

    return {
        "seed": seed,
        "rounds": rounds,
        "start_hour": 10,
        "geography": {"count": islands},
        "leasing": {"pno": named("P", pno), "sno": named("S", sno), **leasing},
    }


def summary(given, **options):
    return bandmarket.run(given, runtime="local", **options)


def figures_of(given, **changes):
    return summary(given, overrides=changes).markets["leasing"]


class Played:
    """A stored and audited run."""

    def __init__(self, given, folder):
        self.summary = summary(given, out=folder / "run")
        self.figures = self.summary.markets["leasing"]
        self._run = bandmarket.open_run(folder / "run")
        assert bandmarket.audit(folder / "run").violations == []

    def rows(self, table, **where):
        columns = self._run.table(table).to_pydict()
        rows = {name: np.array(values) for name, values in columns.items()}
        for name, value in where.items():
            rows = take(rows, rows[name] == value)
        return rows
