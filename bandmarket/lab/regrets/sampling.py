"""Regret over a sample of a run's rounds, whatever the market."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from bandmarket.protocols.rows import Tables, take
from bandmarket.results.archive import Archive


@dataclass(frozen=True)
class Subject:
    name: str
    kind: str
    best_responses: Sequence[Callable[[int], dict[str, Any]]]
    """For each round: from a number of trials to its `profit`, its `gain`, and whether `exact`."""

    def regret(self, trials: int) -> dict[str, Any]:
        found = [best_response(trials) for best_response in self.best_responses]
        profit, gain = (sum(each[key] for each in found) / len(found) for key in ("profit", "gain"))
        return {
            "name": self.name,
            "kind": self.kind,
            "profit": profit,
            "regret": gain,
            "exact": all(each["exact"] for each in found),
            "unbounded": any(each.get("unbounded_in") for each in found),
            "largest": max(found, key=lambda each: each["gain"]),
        }


def sampled_rounds(archive: Archive, samples: int) -> list[int]:
    rounds = archive.head.checkpoint.rounds
    samples = min(samples, rounds)
    return [int((number + 0.5) * rounds / samples) for number in range(samples)]


def tables_of(
    archive: Archive, names: Sequence[str], rounds: Sequence[int]
) -> Iterator[tuple[int, Tables]]:
    for stored, tables in archive.batches(names):
        for number in sorted(set(rounds).intersection(stored)):
            yield number, {name: take(t, t["round"] == number) for name, t in tables.items()}
