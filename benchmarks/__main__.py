"""Print every figure beside its target: python -m benchmarks [NAME ...]"""

import subprocess
import sys
from importlib import import_module

NAMES = (
    "terminals",
    "zones",
    "growth",
    "overhead",
    "long_run",
    "start_up",
    "national",
    "coverage",
    "heavy_clearing",
    "interfering_cells",
    "leasing",
    "blocking",
    "station_auction",
    "fair_share",
    "award_on_ray",
    "package_bids",
    "award",
    "learners",
    "environment",
)


def report(name):
    missed = 0
    for figure in import_module(f"benchmarks.{name}").measure():
        limits = ((">=", figure.at_least), ("<=", figure.at_most))
        target = " ".join(f"{sign} {limit:,g}" for sign, limit in limits if limit is not None)
        verdict = "" if not target else "met" if figure.met else "MISSED"
        value = f"{figure.value:,.0f}" if figure.value >= 1000 else f"{figure.value:.3g}"
        print(f"{verdict:6} {value:>9} {figure.unit:12} {target:10} {figure.work}")
        if figure.detail:
            print(f"{'':41}{figure.detail}")
        missed += not figure.met
    return missed


if __name__ == "__main__":
    names = sys.argv[1:] or NAMES
    if unknown := set(names) - set(NAMES):
        sys.exit(f"no benchmark {min(unknown)!r}; there are {', '.join(NAMES)}")
    if len(names) == 1:
        print(f"\n{names[0]}")
        sys.exit(bool(report(names[0])))
    # A process each, so that none inherits another's memory.
    command = [sys.executable, "-u", "-m", "benchmarks"]
    sys.exit(max([subprocess.run([*command, name]).returncode for name in names]))
