"""Playing a run in a new Python, where sets of names come in another order."""

import os
import pickle
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from bandmarket.common.errors import BandmarketError, StrategyError
from bandmarket.markets.plan import Recipe
from bandmarket.runtime.driver import run_plan
from bandmarket.runtime.hosting import Hosting


def digest_elsewhere(recipe: Recipe) -> str:
    other_seed = "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"
    with TemporaryDirectory(prefix="bandmarket-check-") as folder:
        answer = Path(folder, "digest")
        done = subprocess.run(
            [sys.executable, "-m", __name__, answer],
            input=pickle.dumps(recipe),
            env={**os.environ, "PYTHONHASHSEED": other_seed},
            capture_output=True,
        )
        if not answer.exists():
            raise StrategyError(done.stderr.decode(errors="replace")[-1000:].strip())
        return answer.read_text()


if __name__ == "__main__":
    try:
        plan = pickle.load(sys.stdin.buffer).plan(is_heard=False)
        Path(sys.argv[1]).write_text(run_plan(plan, Hosting("local")).digest)
    except BandmarketError as failure:
        sys.exit(str(failure))
