"""Where the chaos run stores its runs, what it runs there, and how it catches a write."""

import os
import signal
from contextlib import suppress
from pathlib import Path

import psutil

from bandmarket.results.folders import folder_at

_OWN = Path(__file__).with_name("chaos_strategies.py")


class Place:
    """One run's --out."""

    scenario: str
    settings: dict
    rounds: int
    pause_s: float
    """Between two looks at a run's progress."""
    spread_s: float
    """About as long as a commit and its rounds take, so that a kill may come at any step."""

    def __init__(self, out):
        self.out, self.folder = str(out), folder_at(out)

    def has(self, name):
        return name in self.folder.names()

    def commits(self):
        return sum(name.endswith(".json") for name in self.folder.names("commits"))


class Disk(Place):
    # Learners of each role, since theirs is the state that is easiest to lose.
    scenario, rounds, pause_s, spread_s = "five-markets", 50, 0.02, 0.15
    settings = {  # noqa: RUF012
        "geography.count": 37,  # enough for several zones
        "auction.cdma.Office.strategy": "bandit",
        "auction.cdma.Home.strategy": "budget-pacing",
        "auction.dvb.CityTV.strategy": f"{_OWN}:SharedReference",
        "leasing.pno.North.strategy": "learning",
        "stations.operators.Alder.strategy": f"{_OWN}:RandomWalk",
        "faults.commit_s": 0.02,
    }

    def signal_in_write(self, driver, number, dice):
        """The driver is frozen while we make sure that its draft is still there."""
        tables = [table for table in Path(self.out).glob("tables/*") if len(_names(table)) > 1]
        below = dice.choice([self.out, Path(self.out, "commits"), *dice.sample(tables, 1)])
        old = set(_drafts(below))

        def caught():
            if not set(_drafts(below)) - old:
                return False
            driver.process.send_signal(signal.SIGSTOP)
            driver.wait_for(lambda: driver.process.status() == psutil.STATUS_STOPPED, 0)
            if found := set(_drafts(below)) - old:
                driver.send(number)
            with suppress(psutil.NoSuchProcess):
                driver.process.send_signal(signal.SIGCONT)
            return bool(found)

        return driver.wait_for(caught, 0.0002)


def _names(folder):
    return os.listdir(folder)  # noqa: PTH208 - this is polled, and Path.iterdir is slower.


def _drafts(folder):
    return [name for name in _names(folder) if name.endswith(".draft")]


class S3(Place):
    # Few tables, because each request costs the server milliseconds.
    scenario, rounds, pause_s, spread_s = "two-islands", 18, 0.1, 0.25
    settings = {  # noqa: RUF012
        "auction.cdma.C1.strategy": f"{_OWN}:SharedReference",
        "auction.cdma.C2.strategy": f"{_OWN}:RandomWalk",
        "auction.dvb.D1.strategy": "bandit",
        "start_hour": 14,
        "faults.commit_s": 0,
    }

    def __init__(self, server, name):
        super().__init__(server.uri(name))
        self._server = server

    def signal_in_write(self, driver, number, dice):
        """The server sends the signal, before it answers one of the requests of a put."""
        requests = dice.choice(["^(PUT|POST|DELETE) ", "checkpoint"])
        skip = dice.randrange(4 if requests == "checkpoint" else 24)
        self._server.trap(skip, requests, number, driver.process.pid)
        driver.wait_for(lambda: False)
        return self._server.disarm()
