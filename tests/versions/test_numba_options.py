import subprocess
import sys

from bandmarket.markets.station_auction.rules import kernels

WITHOUT = """
import numba.core.cpu, numpy as np
for options in numba.core.cpu.CPUTargetOptions.__mro__:
    if "_nrt" in vars(options):
        del options._nrt
from bandmarket.markets.station_auction.rules.kernels import push
from bandmarket.radio.lean_kernels import pasted

@pasted
def top(keys, entries):
    push(keys, entries, 1, 5.0, 7)
    return entries[0]

print(top(np.ones(2), np.zeros(2, np.int64)))
"""


def test_the_station_kernels_use_numbas_private_option_only_where_it_exists():
    assert kernels.push.targetoptions["_nrt"] is False
    done = subprocess.run([sys.executable, "-c", WITHOUT], capture_output=True, text=True)
    assert done.stdout == "7\n", done.stderr
