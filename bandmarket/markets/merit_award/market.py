"""The award on merit as a market."""

from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from bandmarket.agents.merit_award.licensee import ApplyingLicensee
from bandmarket.agents.merit_award.settings import Licensee
from bandmarket.common.arrays import Array, Ints, sum_by
from bandmarket.common.errors import InputError, suggest, warn
from bandmarket.common.money import MICRO
from bandmarket.markets.base import Market, Seat, Totals
from bandmarket.markets.merit_award.clearing import MeritHouse, Register
from bandmarket.markets.merit_award.rules.award import Applications, violations
from bandmarket.markets.merit_award.rules.static import best_fixed_award, usable_packets
from bandmarket.markets.merit_award.scoring import Scoring
from bandmarket.markets.merit_award.settings import Merit
from bandmarket.protocols.merit_award import APPLICATIONS, HOLDINGS, LICENCES, MERIT, TENURE
from bandmarket.protocols.rows import Rows, Tables, offsets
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
        warn(*(f"merit.{warning}" for warning in scoring.warnings))
        self._band_types, rows = _band_types(section, world)
        self.labels = {"merit_band_type": self._band_types}
        agents = np.array([world.agent_numbers[name] for name in scoring.licensees], np.int32)
        order = np.argsort(agents)
        self._names = [scoring.licensees[place] for place in order]
        values = {name: each.packet_value for each in section.licensees for name in each.names}
        self._packet_value = np.array([values[name] for name in self._names])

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
        # Each band type has a column for every holding from 0 to its supply, and one for more.
        self._first_column = offsets(first_term.supply + 2)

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
        return {
            "packets": sum_by(cells, licences["packets"], size).reshape(-1, licensees),
            "value_micro": int(tables[TENURE.name]["value_micro"].sum()),
            "rounds_requiring": self._rounds_asking(tables[APPLICATIONS.name], "required"),
            "rounds_expecting": self._rounds_asking(tables[APPLICATIONS.name], "expected"),
        }

    def _rounds_asking(self, applied: Rows, need: str) -> Ints:
        """By licensee, how often it named each number of packets of each band type."""
        band_type, supply = applied["band_type"], self.register.first_term.supply
        column = self._first_column[band_type] + np.minimum(applied[need], supply[band_type] + 1)
        counts = np.zeros((len(self._names), self._first_column[-1]), np.int32)
        np.add.at(counts, (np.searchsorted(self.register.agents, applied["agent"]), column), 1)
        return counts

    def figures(self, totals: Totals, rounds: int) -> dict[str, Any]:
        packets, contest = totals["packets"] / max(rounds, 1), self.register.first_term
        merit = contest.scores @ self.register.weights
        static_welfare = static_merit = 0.0
        for band_type, (first, end) in enumerate(pairwise(self._first_column)):
            holdings = np.s_[:, first : end - 1]
            usable = usable_packets(
                totals["rounds_requiring"][holdings], totals["rounds_expecting"][holdings]
            )
            static_welfare += best_fixed_award(usable, self._packet_value)
            static_merit += best_fixed_award(usable, merit[band_type])
        welfare = totals["value_micro"] / MICRO
        return {
            "gain_over_static": welfare / static_welfare - 1 if static_welfare else None,
            "static_welfare": static_welfare,
            "static_gap": 0.0,  # the recursion covers every award
            "efficiency": float((packets * merit).sum()),
            "static_efficiency": static_merit / max(rounds, 1),
            "utilisation": float(packets.sum() / max(contest.supply.sum(), 1)),
            "terms": -(-rounds // self.section.term_rounds),
            "packets": dict(zip(self._names, packets.sum(axis=0).tolist(), strict=True)),
        }

    def violations(self, tables: Tables) -> list[str]:
        licences, applied, board = (tables[t.name] for t in (LICENCES, APPLICATIONS, HOLDINGS))
        register, tenure = self.register, tables[TENURE.name]
        holders = (licences["agent"], applied["agent"], tenure["agent"], board["licensee"])
        if not np.isin(np.concatenate(holders), register.agents).all():
            return ["an agent that is no licensee applied or holds packets"]
        packets, applications = register.table(licences, "packets"), register.applications(applied)
        if (licences["round"] % self.section.term_rounds).any():
            # Within a term, the applications that count are those of an earlier round.
            applications = Applications(applications.supply, packets, packets, applications.scores)
        found = violations(applications, packets, self._band_types, self._names)
        if packets.sum() != licences["packets"].sum():
            found.append("a licensee holds one band type twice")
        posted = register.table({**board, "agent": board["licensee"]}, "channels")
        is_posted_once = posted.sum() == board["channels"].sum()
        if (posted != packets * self.section.channels_per_packet).any() or not is_posted_once:
            found.append("the posted holdings are not those awarded")
        return found or self._miscounted(tenure, packets.sum(axis=0))

    def _miscounted(self, tenure: Rows, awarded: Ints) -> list[str]:
        """Whether what licensees recorded, and so the welfare, follows from the award."""
        holders = np.searchsorted(self.register.agents, tenure["agent"])
        if len(np.unique(holders)) < len(holders):
            return ["a licensee's packets were counted twice"]
        value = awarded[holders] * self._packet_value[holders] * MICRO
        is_wrong = ~np.isclose(tenure["value_micro"], value, rtol=1e-12, atol=1)
        is_wrong |= tenure["packets"] != awarded[holders]
        return [
            f"licensee {self._names[holder]} recorded other packets or value than it was awarded"
            for holder in holders[is_wrong]
        ]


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
