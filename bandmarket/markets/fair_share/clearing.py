"""The controller of open spectrum: from users' reports to their shares. Nothing is charged."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bandmarket.broker.house import Clearing, ClearingHouse, Objection
from bandmarket.broker.screening import rows_with
from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.spread import Spread
from bandmarket.common.streams import stream_key
from bandmarket.markets.fair_share.rules.methods import share
from bandmarket.markets.fair_share.rules.outcome import jain_index
from bandmarket.markets.fair_share.settings import FairShare
from bandmarket.protocols.fair_share import FAIRNESS, REPORTS, SHARES
from bandmarket.protocols.rows import Rows, Tables

_SMALLEST_SHARE = 1e-4
"""Of `channel_mbps`. Far smaller bandwidths would be rounded to nothing."""


@dataclass(frozen=True)
class Neighbourhood:
    """The users in the order of their agent numbers, and who conflicts with whom."""

    agents: Ints
    conflicts: Ints
    channels: int

    def users(self, rows: Rows) -> Ints:
        return np.searchsorted(self.agents, rows["agent"])

    def bandwidth(self, reports: Rows) -> Floats:
        """A user who did not report has no channel available."""
        bandwidth = np.zeros((len(self.agents), self.channels))
        bandwidth[self.users(reports)] = reports["bandwidth_mbps"].reshape(-1, self.channels)
        return bandwidth


class FairShareHouse(ClearingHouse):
    remembered = ()

    def __init__(self, section: FairShare, neighbourhood: Neighbourhood, seed: int) -> None:
        self._section, self._neighbourhood, self._seed = section, neighbourhood, seed

    def objections(self, kind: str, rows: Rows) -> Iterator[Objection]:
        channels, most = self._section.channels, self._section.channel_mbps
        yield ~np.isin(rows["agent"], self._neighbourhood.agents), "the sender is no open user"
        yield rows["bandwidth_mbps_count"] != channels, f"a report must cover {channels} channels"
        mbps, least = rows["bandwidth_mbps"], most * _SMALLEST_SHARE
        unlikely = rows_with((mbps > most) | ((mbps > 0) & (mbps < least)), rows, "bandwidth_mbps")
        yield unlikely, f"a channel carries 0, or from {least:g} to {most:g} Mbit/s"

    def clear(self, round_number: int, orders: Tables, spread: Spread) -> Clearing:
        section, neighbourhood = self._section, self._neighbourhood
        shares = share(
            neighbourhood.bandwidth(orders[REPORTS.name]),
            neighbourhood.conflicts,
            section.method,
            minimum=section.minimum,
            work_limit=section.work_limit,
            key=stream_key(self._seed, "fair_share", round_number),
            spread=spread,
        )
        counts = shares.held.sum(axis=1, dtype=np.int32)
        awards = {
            "agent": neighbourhood.agents[counts > 0],
            "channels_count": counts[counts > 0],
            "channels": shares.held.nonzero()[1].astype(np.int16),
        }
        minimum = shares.minimum
        # Rounded, so that a replay on another machine gives the same table.
        fairness = round(jain_index(shares.throughput), 9)
        board = shares.total_throughput, minimum.reached, fairness
        return Clearing(
            {SHARES.name: awards},
            boards={
                FAIRNESS.name: FAIRNESS.from_tuples(
                    [(*board, minimum.met, minimum.proved_impossible)]
                )
            },
            certificate=shares.certificate,
            note="; ".join(filter(None, [minimum.shortfall, shares.service.shortfall])),
        )
