"""A user of open spectrum: it senses which channels are free, reports them, and uses its share."""

from typing import Any

import numpy as np

from bandmarket.agents.base import Agent, Boards
from bandmarket.agents.fair_share.settings import OpenUser
from bandmarket.agents.strategies.observation import Turn
from bandmarket.common.arrays import Bools
from bandmarket.common.money import MICRO
from bandmarket.common.streams import generator
from bandmarket.protocols.fair_share import REPORTS, SHARES, USE
from bandmarket.protocols.rows import Rows, Tables
from bandmarket.scenario.world import Levels


class Incumbents:
    """The licensed users of the band. Everyone on an island meets the same ones."""

    def __init__(
        self, channels: int, spell_rounds: int, occupancy: float, levels: Levels, seed: int
    ) -> None:
        self._channels, self._spell_rounds, self._occupancy = channels, spell_rounds, occupancy
        self._levels, self._seed = levels, seed
        self._round = -1
        self._busy: dict[int, Bools] = {}

    def busy(self, round_number: int, island: int) -> Bools:
        if round_number != self._round:
            self._round, self._busy = round_number, {}
        if island not in self._busy:
            self._busy[island] = self._draw(round_number, island)
        return self._busy[island]

    def _draw(self, round_number: int, island: int) -> Bools:
        channels, length = self._channels, self._spell_rounds
        # Each channel's spells start in rounds of its own, so that they do not all turn at once.
        spell = (round_number + np.arange(channels) * length // channels) // length
        first = round_number // length
        draws = [
            generator(self._seed, "fair_share", "incumbents", island, number).random(channels)
            for number in (first, first + 1)
        ]
        level = self._levels.at(round_number, np.array([island]))
        return np.where(spell == first, *draws) < self._occupancy * level


class SensingUser(Agent):
    remembered = ()

    def __init__(self, user: OpenUser, mbps: float, island: int, incumbents: Incumbents) -> None:
        self._user, self._island, self._incumbents = user, island, incumbents
        self._mbps = mbps * user.link_quality
        self._busy = self._free = np.zeros(0, bool)

    def sense(self, turn: Turn, boards: Boards) -> None:
        self._busy = self._incumbents.busy(turn.round, self._island)
        self._free = ~self._busy
        if self._user.false_alarm or self._user.missed_detection:
            rng = generator(turn.seed, "fair_share", turn.agent, "sensing", turn.round)
            error = np.where(self._busy, self._user.missed_detection, self._user.false_alarm)
            self._free ^= rng.random(len(error)) < error

    def orders(self, decision: Any) -> Tables:
        count = np.array([len(self._free)], np.int32)
        report: Rows = {"bandwidth_mbps_count": count, "bandwidth_mbps": self._free * self._mbps}
        return {REPORTS.name: report}

    def serve(self, awards: Tables) -> Tables:
        channels = awards[SHARES.name]["channels"]
        collisions = int(self._busy[channels].sum())
        mbps = (len(channels) - collisions) * self._mbps
        record = {
            "island": self._island,
            "free": self._free.sum(),
            "held": len(channels),
            "collisions": collisions,
            "throughput_bps": round(mbps * 1e6),
            "value_micro": round(mbps * self._user.willingness_to_pay * MICRO),
        }
        rows: Rows = {name: np.array([record[name]], kind) for name, kind in USE.arrays.items()}
        return {USE.name: rows}
