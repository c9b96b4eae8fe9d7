"""From what is said of a bidder to its values."""

import numpy as np

from bandmarket.agents.award import synergies
from bandmarket.agents.award.settings import BidderTerms
from bandmarket.agents.award.values import MOST_LOTS_OF_INTEREST, TableValues, Values
from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.award.rulebook import Rulebook
from bandmarket.common.errors import InputError, naming
from bandmarket.common.money import MICRO, to_micro
from bandmarket.common.streams import generator
from bandmarket.common.validation import require_known


def values_of(terms: BidderTerms, name: str, book: Rulebook, seed: int) -> Values:
    """Drawn values depend on the seed and the bidder's name alone."""
    with naming(f"bidder {name}"):
        if terms.model == "table":
            return _table(terms, book)
        interest, base = _base(terms, book, generator(seed, "award", name, "values"))
        if len(several := interest[book.lots[interest] > 1]):
            raise InputError(
                f"{terms.model} values single lots, and {book.categories[several[0]]} has a "
                f"count of {book.lots[several[0]]}; use the model table"
            )
        if terms.model == "gsvm":
            return synergies.gsvm(len(book.lots), interest, base)
        return synergies.lsvm(len(book.lots), interest, base, terms.national, terms.grid_columns)


def position_values_of(terms: BidderTerms, name: str, book: Rulebook) -> Ints:
    """By category and position, in micro-units."""
    with naming(f"bidder {name}"):
        return to_micro(_by_category(terms.position_values, book, "position_values"))


def value_of_positions(position_values: Ints, won: Ints, first_lot: Ints) -> int:
    """What one bidder's blocks gain from where they lie. Both are by category."""
    position = np.arange(position_values.shape[1]) - first_lot[:, None]
    held = (first_lot[:, None] >= 0) & (position >= 0) & (position < won[:, None])
    return int(position_values[held].sum())


def _by_category(given: dict[str, tuple[float, ...]], book: Rulebook, field: str) -> Floats:
    table = np.zeros((len(book.lots), book.lots.max()))
    numbers = {name: number for number, name in enumerate(book.categories)}
    with naming(field):
        require_known(given, numbers, "lot")
        for name, amounts in given.items():
            if len(amounts) > (count := book.lots[numbers[name]]):
                raise InputError(f"{name} has a count of {count}, but {len(amounts)} values")
            table[numbers[name], : len(amounts)] = amounts
    return table


def _table(terms: BidderTerms, book: Rulebook) -> TableValues:
    if terms.values is None and not terms.packages:
        raise InputError("give it `values` or `packages`, or the model gsvm or lsvm")
    table = TableValues.of_lots(_by_category(terms.values or {}, book, "values"), book.lots)
    packages = np.zeros((len(terms.packages), len(book.lots)), np.int64)
    for number, package in enumerate(terms.packages):
        with naming(f"packages.{number}"):
            require_known(package.lots, book.categories, "lot")
            for name, count in package.lots.items():
                if count > book.lots[category := book.categories.index(name)]:
                    raise InputError(f"{name} has a count of {book.lots[category]}, not {count}")
                packages[number, category] = count
            apart = table.of(packages[number])
            if to_micro(package.value) + packages[number].sum() < apart:  # each lot was rounded
                raise InputError(
                    f"its value {package.value:g} is below the {apart / MICRO:g} that `values` "
                    "gives its lots; a package can only be worth more than its parts"
                )
    return table.with_packages(packages, to_micro([package.value for package in terms.packages]))


def _base(terms: BidderTerms, book: Rulebook, draw: np.random.Generator) -> tuple[Ints, Floats]:
    if terms.values is None:
        if len(book.lots) != synergies.LOTS:
            raise InputError(
                f"{terms.model} draws values for {synergies.LOTS} lots, and there are "
                f"{len(book.lots)}; give it `values`"
            )
        return synergies.draw_base(terms.model, terms.national, terms.home, draw)
    if len(terms.values) > MOST_LOTS_OF_INTEREST:
        raise InputError(
            f"{terms.model} can value {MOST_LOTS_OF_INTEREST} lots for a bidder, not "
            f"{len(terms.values)}; use the model table, with packages"
        )
    base = _by_category(terms.values, book, "values")[:, 0]
    interest = np.flatnonzero([name in terms.values for name in book.categories])
    return interest, base[interest]
