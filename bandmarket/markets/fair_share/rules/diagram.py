"""All independent sets of a connected graph, folded into one decision diagram.

Users are decided from the root of an elimination tree down. Branches of that tree share no
conflict, so all that a branch needs to know is which of its users are still free: that is a
state. Conflicts between neighbours on a map give few states, and the heaviest independent set
is then one pass over them.
"""

import heapq
import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from bandmarket.common.arrays import Bools, Floats, Ints

_WIDEST_SEPARATOR = 200
_MOST_LINKS_ADDED = 3_000


@dataclass(frozen=True)
class Diagram:
    """State 0 is the root. A state links to one later state for each branch below its user."""

    user: Ints
    free: Bools
    """Whether the state's user may be taken."""
    first_link: Ints
    if_skipped: Ints
    if_taken: Ints

    def successors(self, state: int, taken: bool) -> list[int]:
        links = self.if_taken if taken else self.if_skipped
        return links[self.first_link[state] : self.first_link[state + 1]].tolist()


def evaluate_diagram(
    user: Ints,
    free: Bools,
    first_link: Ints,
    if_skipped: Ints,
    if_taken: Ints,
    weights: Floats,
    value: Floats,
    members: Bools,
) -> None:
    """Fill `value` with the most that each state can yield, and mark the heaviest set.

    Plain loops, which `kernels` compiles for all but the smallest diagrams.
    """
    takes = np.zeros(len(user), np.bool_)
    for state in range(len(user) - 1, -1, -1):
        best = 0.0
        for link in range(first_link[state], first_link[state + 1]):
            best += value[if_skipped[link]]
        if free[state] and weights[user[state]] > 0:
            taken = weights[user[state]]
            for link in range(first_link[state], first_link[state + 1]):
                taken += value[if_taken[link]]
            if taken >= best:
                best = taken
                takes[state] = True
        value[state] = best

    visits = np.zeros(len(weights), np.int64)
    found = 1
    for visit in range(len(weights)):
        state = visits[visit]
        members[user[state]] = takes[state]
        for link in range(first_link[state], first_link[state + 1]):
            visits[found] = if_taken[link] if takes[state] else if_skipped[link]
            found += 1


def build_diagram(rivals: list[list[int]], most_states: int) -> Diagram | None:
    """None if the graph is too tangled to fit in `most_states`."""
    tree = _elimination_tree(rivals)
    if tree is None:
        return None
    order, branches = tree
    below = [0] * len(rivals)
    for user in order:
        below[user] = (1 << user) + sum(below[branch] for branch in branches[user])

    users, free, link_counts, if_skipped, if_taken = [], [], [], [], []
    waiting = deque([(order[-1], [below[order[-1]]])])
    count = 1
    while waiting:
        user, states = waiting.popleft()
        own, spared = 1 << user, ~sum(1 << rival for rival in rivals[user])
        after_taking = [state & spared if state & own else state for state in states]
        links = np.empty((2, len(states), len(branches[user])), np.int64)
        for place, branch in enumerate(branches[user]):
            numbers: dict[int, int] = {}
            for taken, outcomes in enumerate((states, after_taking)):
                links[taken, :, place] = [
                    numbers.setdefault(state & below[branch], count + len(numbers))
                    for state in outcomes
                ]
            count += len(numbers)
            waiting.append((branch, list(numbers)))
        if count > most_states:
            return None
        users += [user] * len(states)
        free += [state & own != 0 for state in states]
        link_counts += [len(branches[user])] * len(states)
        if_skipped.append(links[0].ravel())
        if_taken.append(links[1].ravel())
    return Diagram(
        np.array(users),
        np.array(free),
        np.cumsum([0, *link_counts]),
        np.concatenate(if_skipped),
        np.concatenate(if_taken),
    )


def _elimination_tree(rivals: list[list[int]]) -> tuple[list[int], list[list[int]]] | None:
    """Users from the leaves to the root, and the branches below each.

    Eliminating a user joins its remaining rivals to each other. The next to go is the one that
    adds the fewest links.
    """
    separators = [set(row) for row in rivals]
    masks = [sum(1 << rival for rival in row) for row in rivals]

    def links_added(user: int) -> float:
        separator = separators[user]
        if len(separator) > _WIDEST_SEPARATOR:
            return math.inf
        return sum((masks[user] & ~masks[other]).bit_count() - 1 for other in separator)

    cost = [links_added(user) for user in range(len(rivals))]
    queue = [(added, user) for user, added in enumerate(cost)]
    heapq.heapify(queue)
    position: dict[int, int] = {}
    while queue:
        added, user = heapq.heappop(queue)
        if user in position or added != cost[user]:
            continue
        if added > _MOST_LINKS_ADDED:
            return None
        position[user] = len(position)
        for other in separators[user]:
            separators[other] = (separators[other] | separators[user]) - {user, other}
            masks[other] = (masks[other] | masks[user]) & ~(1 << user | 1 << other)
        for other in separators[user]:
            cost[other] = links_added(other)
            heapq.heappush(queue, (cost[other], other))

    branches: list[list[int]] = [[] for _ in rivals]
    for user in position:
        if separators[user]:
            branches[min(separators[user], key=position.__getitem__)].append(user)
    return list(position), branches
