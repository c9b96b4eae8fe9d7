"""Answers by trying every allocation."""

import math
from fractions import Fraction
from itertools import combinations, product

import networkx as nx
import numpy as np


def reachable(bandwidth, conflicts):
    """Every vector of users' throughputs that some allocation gives, in exact arithmetic."""
    users = len(bandwidth)
    sets = [s for s in product((0, 1), repeat=users) if not any(s[a] & s[b] for a, b in conflicts)]
    vectors = {(0,) * users}
    for channel in np.transpose(bandwidth).tolist():
        tenths = [int(Fraction(str(amount)) * 10) for amount in channel]
        gains = {tuple(t * held for t, held in zip(tenths, s, strict=True)) for s in sets}
        vectors = {tuple(map(sum, zip(v, g, strict=True))) for v in vectors for g in gains}
    return np.array(sorted(vectors)) / 10


def components(bandwidth, conflicts):
    """Each connected component's users, and the throughputs that they can reach."""
    graph = nx.empty_graph(len(bandwidth))
    graph.add_edges_from((a, b) for a, b in conflicts if (bandwidth[a] * bandwidth[b]).any())
    for users in map(sorted, nx.connected_components(graph)):
        pairs = [(users.index(a), users.index(b)) for a, b in graph.subgraph(users).edges]
        yield users, reachable(bandwidth[users], pairs)


def nash(throughput):
    """Users served, then the sum of their logarithms."""
    served = [amount for amount in throughput if amount]
    return len(served), sum(map(math.log, served))


def pairs_of(graph):
    return np.array(nx.convert_node_labels_to_integers(graph).edges, np.int64).reshape(-1, 2)


def planted(users, colours, conflicts, seed=0):
    """A random graph in which user i may take channel i mod `colours`."""
    pairs = np.transpose(np.triu_indices(users, 1))
    allowed = pairs[pairs[:, 0] % colours != pairs[:, 1] % colours]
    return np.random.default_rng(seed).choice(allowed, conflicts, replace=False)


def planted_cliques(users, colours, conflicts, seed=0):
    """As Leighton's graphs: cliques of up to `colours` users, which keep to a planted colouring."""
    rng, pairs, size = np.random.default_rng(seed), set(), colours
    sizes = np.arange(2, colours + 1)
    while len(pairs) < conflicts:
        places = rng.integers(users // colours, size=size)
        clique = rng.choice(colours, size, replace=False) + colours * places
        pairs |= set(combinations(sorted(clique.tolist()), 2))
        size = rng.choice(sizes, p=sizes**-2.0 / (sizes**-2.0).sum())
    return np.array(sorted(pairs))
