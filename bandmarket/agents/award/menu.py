"""A bidder's packages as one option from each of several groups of products.

Products share a group where their values or a small cap tie them together. Whatever adds up over
products, such as a cost, can then be worked out for every option at once.
"""

import math

import numpy as np

from bandmarket.agents.award.values import SubsetValues, TableValues, Values
from bandmarket.common.arrays import Bools, Ints
from bandmarket.common.award.rulebook import UNLIMITED, Rulebook

_MOST_OPTIONS = 4096
_MOST_CELLS = 2**20


class Menu:
    """`value` and `allowed` are by group and option. Option 0 is no lots."""

    def __init__(self, book: Rulebook, bidder: int, values: Values) -> None:
        self._book = book
        self.most = most_of_each(book, bidder)
        """By product."""
        if isinstance(values, SubsetValues):
            self._lay_out([values.interest.tolist()], np.ones(len(self.most), np.int64))
            self.value = values.by_subset[None]
            self.allowed = self.within(np.zeros_like(self.most), self.most)
            self.bonuses: list[tuple[int, Ints]] = []
            return
        groups, caps = _groups(book, bidder, self.most)
        self._lay_out(groups, self.most)
        self._category_lots = self._lots_of_categories()
        self.value = self._table_value(values)
        self.allowed = self.within(np.zeros_like(self.most), self.most)
        for cap in caps:
            self._forbid_above(*book.caps.entries(cap), book.caps.room[bidder, cap])
        self.bonuses = list(zip(values.bonuses.tolist(), values.packages, strict=True))
        """Each listed package's bonus, and its lots by category."""

    def total(self, table: Ints) -> Ints:
        """By group and option, the sum of a table by product and number of lots."""
        sums = np.zeros((len(self._products), 1), np.int64)
        for axis, size in enumerate(self._sizes):
            part = table[self._products[:, axis], :size]
            if self._is_padded:
                part = part * self._is_real[:, axis, None]
            sums = (part[:, :, None] + sums[:, None]).reshape(len(sums), -1) if axis else part
        return sums

    def within(self, least: Ints, most: Ints) -> Bools:
        """The options that have, of each product, a number of lots from `least` to `most`."""
        counts = np.arange(self._book.supply.max() + 1)
        outside = (counts < least[:, None]) | (counts > most[:, None])
        return self.total(outside.astype(np.int64)) == 0

    def containing(self, package: Ints) -> Bools:
        """The options that have their part of a package by category."""
        needed = package[self._book.category[self._products]] * self._is_real
        return (self._category_lots >= needed[:, None]).all(axis=2)

    def package(self, options: Ints, others: Ints) -> Ints:
        """By product. One that is in no group is taken from `others`."""
        package, counts = others.copy(), options[:, None] // self._strides % self._sizes
        package[self._products[self._is_real]] = counts[self._is_real]
        return package

    def _lay_out(self, groups: list[list[int]], most: Ints) -> None:
        """A group with fewer products is padded with ones that count for nothing."""
        width = max(map(len, groups))
        padded = np.array([group + [-1] * (width - len(group)) for group in groups], np.int64)
        self._is_real, self._products = padded >= 0, padded.clip(0)
        self._is_padded = not self._is_real.all()
        self._sizes = (most[self._products] * self._is_real).max(axis=0) + 1
        self._strides = self._sizes.cumprod() // self._sizes

    def _counts(self) -> Ints:
        """By option and place in the group."""
        return np.arange(self._sizes.prod())[:, None] // self._strides % self._sizes

    def _lots_of_categories(self) -> Ints:
        """By group, option and place: the lots of that product's category, open or set aside."""
        category = self._book.category[self._products]
        same = (category[:, :, None] == category[:, None]) & self._is_real[:, :, None]
        return (self._counts() @ same).clip(max=self._book.lots.max()).astype(np.int16)

    def _table_value(self, values: TableValues) -> Ints:
        is_counted = self._is_real & (self._products < len(self._book.categories))
        category = self._book.category[self._products]
        return (values.totals[category[:, None], self._category_lots] * is_counted[:, None]).sum(2)

    def _forbid_above(self, products: Ints, weights: Ints, room: int) -> None:
        group = ((self._products == products[0]) & self._is_real).any(axis=1).argmax()
        by_place = (self._products[group, :, None] == products) @ weights * self._is_real[group]
        self.allowed[group] &= self._counts() @ by_place <= room


def most_of_each(book: Rulebook, bidder: int) -> Ints:
    """By product: the most lots that the bidder could hold if it held nothing else."""
    caps, most = book.caps, np.minimum(book.supply, book.most_lots[bidder]) * book.may_bid[bidder]
    np.minimum.at(most, caps.product, caps.room[bidder].repeat(np.diff(caps.start)) // caps.weight)
    return most


def _groups(book: Rulebook, bidder: int, most: Ints) -> tuple[list[list[int]], list[int]]:
    """The groups of products, and the caps on several products that lie within one group."""
    sizes = (most + 1).tolist()
    by_category: dict[int, list[int]] = {}
    for product, category in enumerate(book.category.tolist()):
        by_category.setdefault(category, []).append(product)
    group_of = [tuple(by_category[category]) for category in book.category.tolist()]
    joined = []
    for cap in np.flatnonzero(book.caps.room[bidder] < UNLIMITED).tolist():
        products = book.caps.entries(cap)[0].tolist()
        members = tuple(sorted({each for product in products for each in group_of[product]}))
        if len(products) > 1 and math.prod(sizes[each] for each in members) <= _MOST_OPTIONS:
            joined.append(cap)
            for member in members:
                group_of[member] = members
    groups = [sorted(group, key=lambda each: -sizes[each]) for group in dict.fromkeys(group_of)]
    options = math.prod(
        max(sizes[group[place]] for group in groups if place < len(group))
        for place in range(max(map(len, groups)))
    )
    if options * len(groups) > _MOST_CELLS:
        return list(by_category.values()), []
    return groups, joined
