"""Random streams keyed by what they are for, never by where or when they are drawn."""

from hashlib import blake2b

import numpy as np


def stream_key(*labels: int | str) -> int:
    """A 63-bit key for labels such as (seed, agent name, purpose, round)."""
    text = "\x1f".join(map(str, labels))
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), "little") >> 1


def generator(*labels: int | str) -> np.random.Generator:
    """A numpy generator that its labels decide, such as the seed, a purpose and the round."""
    return np.random.default_rng(stream_key(*labels))
