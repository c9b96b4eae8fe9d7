"""Code run as a notebook runs it: in `__main__`, from a file that is not on the disk."""

import linecache
from itertools import count
from textwrap import dedent

_numbers = count(1)


class Cells(dict):
    def __init__(self, *texts):
        super().__init__(__name__="__main__")
        for text in ("import functools, numpy as np, bandmarket", *texts):
            self.run(text)

    def run(self, text):
        text, name = dedent(text).strip("\n") + "\n", f"cell-{next(_numbers)}"
        linecache.cache[name] = (len(text), None, text.splitlines(keepends=True), name)
        exec(compile(text, name, "exec"), self)
        return self


# Each bids 0.8 of its values.
SHADERS = """
    import dataclasses, enum, typing
    SHARE = 0.8
    def function(seen):
        return seen.values * SHARE
    def scaled(seen: bandmarket.BidObservation, share: float, table: np.ndarray = None):
        return seen.values * share
    def maker(share):
        return lambda seen: seen.values * share
    class Shader:
        def __init__(self, share: float = 0.8):
            self.share = share
        def __call__(self, seen):
            return self.bid(seen)
        def bid(self, seen):
            return seen.values * self.share
    class Mood(enum.Enum):
        SHY = 0.8
    class Pair(typing.NamedTuple):
        mood: Mood
    @dataclasses.dataclass(frozen=True)
    class Frozen:
        weights: np.ndarray
        pair: Pair = Pair(Mood.SHY)
        @functools.cached_property
        def share(self):
            return self.pair.mood.value
        def __call__(self, seen):
            return seen.values * self.share
    @functools.cache
    def power(n):
        return 0.8 if n == 1 else power(n - 1)
    shaders = {
        "function": function,
        "lambda": lambda seen: seen.values * 0.8,
        "closure": maker(0.8),
        "class": Shader,
        "instance": Shader(0.8),
        "method": Shader(0.8).bid,
        "partial": functools.partial(scaled, share=0.8, table=np.ones(3)),
        "partial of a class": functools.partial(Shader, share=0.8),
        "parameters": {"name": scaled, "share": np.float32(0.8)},
        "dataclass": Frozen(np.ones(2)),
        "cached helper": lambda seen: seen.values * power(3),
    }
"""

# Each bids less with every round, and keeps count in another place.
LEARNERS = """
    class Learner:
        def __init__(self):
            self.rounds, self.decay = 0, lambda rounds: 0.9**rounds
        def __call__(self, seen):
            self.rounds += 1
            return seen.values * self.decay(self.rounds)
    def maker():
        rounds = 0
        def enclosed(seen):
            nonlocal rounds
            rounds += 1
            return seen.values * 0.9**rounds
        return enclosed
    history = []
    def noted():
        history.append(1)
        return len(history)
    def in_globals(seen):
        return seen.values * 0.9 ** noted()
    def stateless(seen):
        return seen.values * 0.9 ** (seen.round + 1)
    learners = {"instance": Learner(), "closure": maker(), "globals": in_globals}
"""
