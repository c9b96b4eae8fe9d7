"""The award on merit as a market."""

import logging
from typing import Any, ClassVar

import numpy as np

from bandmarket.agents.merit_award.licensee import ApplyingLicensee
from bandmarket.agents.merit_award.settings import Licensee
from bandmarket.common.arrays import Array, sum_by
from bandmarket.common.errors import InputError, suggest
from bandmarket.markets.base import Market, Seat, Totals
from bandmarket.markets.merit_award.clearing import MeritHouse, Register
from bandmarket.markets.merit_award.rules.award import Applications, violations
from bandmarket.markets.merit_award.scoring import Scoring
from bandmarket.markets.merit_award.settings import Merit
from bandmarket.protocols.merit_award import APPLICATIONS, HOLDINGS, LICENCES, MERIT
from bandmarket.protocols.rows import Tables
from bandmarket.scenario.world import World


class MeritMarket(Market):
    settings = Merit
    vocabulary = MERIT
    view = f"{__package__}.report:View"
    nouns: ClassVar[dict[str, str]] = {"licensees": "licensee"}

    def __init__(self, section: Merit, world: World) -> None:
        self.section, self._seed = section, world.seed
        self.seats = [
            Seat(name, "licensees", licensee, work=20)
            for licensee in section.licensees
            for name in licensee.names
        ]
        self.scoring = scoring = Scoring(section)
        for warning in scoring.warnings:
            logging.getLogger("bandmarket").warning("merit.%s", warning)
        self._band_types, rows = _band_types(section, world)
        self.labels = {"merit_band_type": self._band_types}
        agents = np.array([world.agent_numbers[name] for name in scoring.licensees], np.int32)
        order = np.argsort(agents)
        self._names = [scoring.licensees[place] for place in order]

        def renumbered(table: Array) -> Array:
            wider = np.zeros((len(self._band_types), *table.shape[1:]), table.dtype)
            wider[rows] = table[:, order] if table.ndim > 1 else table
            return wider

        first_term = Applications(
            **{k: renumbered(v) for k, v in vars(scoring.applications).items()}
        )
        self.register = Register(
            agents[order], first_term, scoring.weights, "; ".join(scoring.warnings)
        )

    def agent(self, seat: Seat) -> ApplyingLicensee:
        assert isinstance(seat.member, Licensee)
        first, column = self.register.first_term, self._names.index(seat.agent)
        required, expected = first.required[:, column], first.expected[:, column]
        return ApplyingLicensee(seat.member, required, expected, self.section.term_rounds)

    def house(self) -> MeritHouse:
        return MeritHouse(self.section, self.register, self._seed)

    def totals(self, tables: Tables) -> Totals:
        licences, licensees = tables[LICENCES.name], len(self._names)
        holders = np.searchsorted(self.register.agents, licences["agent"])
        cells = licences["band_type"] * licensees + holders
        size = self.register.first_term.required.size
        return {"packets": sum_by(cells, licences["packets"], size).reshape(-1, licensees)}

    def figures(self, totals: Totals, rounds: int) -> dict[str, Any]:
        packets, contest = totals["packets"] / max(rounds, 1), self.register.first_term
        return {
            "efficiency": float((packets * (contest.scores @ self.register.weights)).sum()),
            "utilisation": float(packets.sum() / max(contest.supply.sum(), 1)),
            "terms": -(-rounds // self.section.term_rounds),
            "packets": dict(zip(self._names, packets.sum(axis=0).tolist(), strict=True)),
        }

    def violations(self, tables: Tables) -> list[str]:
        licences, applied, board = (tables[t.name] for t in (LICENCES, APPLICATIONS, HOLDINGS))
        register = self.register
        if not all(np.isin(rows["agent"], register.agents).all() for rows in (licences, applied)):
            return ["an agent that is no licensee applied or holds packets"]
        packets, applications = register.table(licences, "packets"), register.applications(applied)
        if (licences["round"] % self.section.term_rounds).any():
            # Within a term, the applications that count are those of an earlier round.
            applications = Applications(applications.supply, packets, packets, applications.scores)
        found = violations(applications, packets, self._band_types, self._names)
        if packets.sum() != licences["packets"].sum():
            found.append("a licensee holds one band type twice")
        posted = register.table({**board, "agent": board["licensee"]}, "channels")
        if (posted != packets * self.section.channels_per_packet).any():
            found.append("the posted holdings are not those awarded")
        return found


def _band_types(section: Merit, world: World) -> tuple[list[str], list[int]]:
    """The run's band types, which are the leasing market's if any, and the contest's among them."""
    own = list(section.supply)
    leasing: Any = world.sections.get("leasing")
    if not any(pno.holdings == "merit" for pno in getattr(leasing, "pno", ())):
        return own, list(range(len(own)))
    holders = (name for pno in leasing.pno if pno.holdings == "merit" for name in pno.names)
    if strangers := sorted(set(holders) - set(section.agent_names)):
        raise InputError(
            f"merit.licensees: the PNO {strangers[0]!r} has `holdings: merit` but does not apply; "
            "add a licensee of that name"
        )
    names = list(leasing.band_types)
    if isinstance(section.packets, int):
        if len(names) > 1:
            raise InputError(
                f"merit.packets: leasing has several band types, so give a number for each that "
                f"is awarded, such as {{{names[0]}: {section.packets}}}"
            )
        return names, [0]
    for name in own:
        if name not in names:
            hint = suggest(name, names)
            raise InputError(f"merit.packets: {name!r} is not among leasing.band_types: {hint}")
    return names, [names.index(name) for name in own]
