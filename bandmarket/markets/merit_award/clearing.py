"""The regulator: it awards packets on merit at the start of each term. Nothing is charged."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bandmarket.broker.house import Clearing, ClearingHouse, Objection
from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.spread import Spread
from bandmarket.common.streams import stream_key
from bandmarket.markets.merit_award.rules.award import Applications, award
from bandmarket.markets.merit_award.settings import Merit
from bandmarket.protocols.merit_award import APPLICATIONS, HOLDINGS, LICENCES
from bandmarket.protocols.rows import Rows, Tables


@dataclass(frozen=True)
class Register:
    """The contest in a run's numbering: licensees by agent number, band types as in leasing."""

    agents: Ints
    first_term: Applications
    weights: Floats
    remarks: str

    def table(self, rows: Rows, column: str) -> Ints:
        """A column of `rows` by band type and licensee, with 0 where there is no row."""
        table = np.zeros_like(self.first_term.required)
        table[rows["band_type"], np.searchsorted(self.agents, rows["agent"])] = rows[column]
        return table

    def applications(self, rows: Rows) -> Applications:
        required, expected = self.table(rows, "required"), self.table(rows, "expected")
        return replace(self.first_term, required=required, expected=expected)


class MeritHouse(ClearingHouse):
    remembered = ("packets",)

    def __init__(self, section: Merit, register: Register, seed: int) -> None:
        self._section, self._register, self._seed = section, register, seed
        self.packets = np.zeros_like(register.first_term.required)

    def objections(self, kind: str, rows: Rows) -> Iterator[Objection]:
        yield ~np.isin(rows["agent"], self._register.agents), "the sender is no licensee"
        yield rows["required"] > rows["expected"], "required must not be above expected"

    def clear(self, round_number: int, orders: Tables, spread: Spread) -> Clearing:
        register, certificate = self._register, None
        term, into_term = divmod(round_number, self._section.term_rounds)
        if into_term == 0:
            applications = register.applications(orders[APPLICATIONS.name])
            outcome = award(applications, register.weights, stream_key(self._seed, "merit", term))
            self.packets, certificate = outcome.packets, outcome.certificate

        holders, band_types = self.packets.T.nonzero()
        agents, kinds = register.agents[holders], band_types.astype(np.int32)
        packets = self.packets[band_types, holders].astype(np.int32)
        channels = packets * self._section.channels_per_packet
        return Clearing(
            {LICENCES.name: {"agent": agents, "band_type": kinds, "packets": packets}},
            boards={HOLDINGS.name: {"licensee": agents, "band_type": kinds, "channels": channels}},
            certificate=certificate,
            note=register.remarks,
        )
