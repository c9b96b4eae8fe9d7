"""The global and local synergy value models (GSVM and LSVM), and their random bidders."""

from functools import lru_cache

import numpy as np

from bandmarket.agents.award.values import SubsetValues, require_countable
from bandmarket.common.arrays import Array, Floats, Ints
from bandmarket.common.money import to_micro

LOTS = 18
GSVM_REGIONALS, LSVM_REGIONALS = 6, 5
_NATIONAL_CIRCLE, _COLUMNS = 12, 6
_GSVM_SYNERGY = 0.2
_START_FACTORS = {"gsvm": 1.6, "lsvm": 0.2}


def gsvm(categories: int, interest: Ints, base: Floats) -> SubsetValues:
    """Each further lot of interest adds a fifth to the worth of them all."""
    factor = 1 + _GSVM_SYNERGY * (_subset_sums(np.ones(len(base))) - 1)
    return _values(categories, interest, _subset_sums(base) * factor)


def lsvm(
    categories: int, interest: Ints, base: Floats, national: bool, columns: int
) -> SubsetValues:
    """Each connected group of lots gains by its size, along an S-shaped curve."""
    sizes = _subset_sums(np.ones(len(base), np.int64))
    as_group = _subset_sums(base) * _lsvm_factor(np.arange(len(base) + 1), national)[sizes]
    first_group, worth = _first_groups(tuple(interest.tolist()), columns), np.zeros(len(as_group))
    for lot in range(len(base)):
        subsets = np.arange(1 << lot, 2 << lot)
        group = first_group[subsets]
        worth[subsets] = as_group[group] + worth[subsets ^ group]
    return _values(categories, interest, worth)


def draw_base(
    model: str, national: bool, home: int | None, draw: np.random.Generator
) -> tuple[Ints, Floats]:
    """A bidder's lots of interest, and the value of each before synergies."""
    if home is None:
        home = int(draw.integers(GSVM_REGIONALS if model == "gsvm" else LOTS))
    interest, low, high = _ranges(model, national, home)
    return interest, draw.uniform(low, high)


def start_prices(model: str) -> Floats:
    """The published ones: a factor times each lot's expected value alone, over all bidders."""
    homes, regionals = (GSVM_REGIONALS,) * 2 if model == "gsvm" else (LOTS, LSVM_REGIONALS)
    total = np.zeros(LOTS)
    for national, home in [(True, 0), *((False, home) for home in range(homes))]:
        interest, low, high = _ranges(model, national, home)
        alone = _lsvm_factor(np.array(1), national) if model == "lsvm" else 1
        total[interest] += (low + high) / 2 * alone * (1 if national else regionals / homes)
    return _START_FACTORS[model] * total / (regionals + 1)


def _ranges(model: str, national: bool, home: int) -> tuple[Ints, Floats, Floats]:
    lots = np.arange(LOTS)
    if model == "lsvm":
        distance = abs(lots // _COLUMNS - home // _COLUMNS) + abs(lots % _COLUMNS - home % _COLUMNS)
        interest = lots if national else lots[distance <= 2]
        return (
            interest,
            np.full(len(interest), 3.0),
            np.full(len(interest), 9 if national else 20.0),
        )
    interest = lots[:_NATIONAL_CIRCLE]
    if not national:
        regional = _NATIONAL_CIRCLE + (home + np.arange(2)) % GSVM_REGIONALS
        interest = np.sort([*(2 * home + np.arange(4)) % _NATIONAL_CIRCLE, *regional])
    high = (10.0 if national else 20.0) * np.where((interest >= 4) & (interest <= 7), 2, 1)
    return interest, np.zeros(len(interest)), high


def _lsvm_factor(sizes: Ints, national: bool) -> Floats:
    percent, midpoint = (320, 10) if national else (160, 4)
    return 1 + percent / (100 * (1 + np.exp(midpoint - sizes)))


def _subset_sums(amounts: Array) -> Array:
    sums = np.zeros(1, amounts.dtype)
    for amount in amounts:
        sums = np.concatenate([sums, sums + amount])
    return sums


@lru_cache(maxsize=32)
def _first_groups(interest: tuple[int, ...], columns: int) -> Ints:
    """For each subset, the connected group that has its highest lot."""
    row, column = np.divmod(np.array(interest, np.int64), columns)
    touching = abs(row - row[:, None]) + abs(column - column[:, None]) <= 1
    reach, group = np.zeros(1, np.int32), np.zeros(1, np.int32)
    for lot, near in enumerate((touching @ (1 << np.arange(len(interest)))).tolist()):
        reach = np.concatenate([reach, reach | near])
        group = np.concatenate([group, np.full(len(group), 1 << lot, np.int32)])
    subsets = np.arange(len(group), dtype=np.int32)
    while not np.array_equal(grown := reach[group] & subsets, group):
        group = grown
    return group


def _values(categories: int, interest: Ints, worth: Floats) -> SubsetValues:
    require_countable(worth[-1])
    return SubsetValues(categories, interest, to_micro(worth))
