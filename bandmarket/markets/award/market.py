"""The award of long-term licences as a market, on the public interface."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from bandmarket.agents.award.bidder import LicenceBidder
from bandmarket.agents.award.planner import Planner
from bandmarket.agents.award.strategies import ROLE
from bandmarket.agents.award.valuation import position_values_of, values_of
from bandmarket.agents.award.values import TableValues, Values
from bandmarket.common.arrays import Floats, Ints, sum_by
from bandmarket.common.errors import InputError, naming, suggest, warn
from bandmarket.common.money import MICRO
from bandmarket.markets.award.cautions import of_few_packages
from bandmarket.markets.award.clearing import AwardHouse
from bandmarket.markets.award.offering import count_regions, lay_bands
from bandmarket.markets.award.rules.check import violations
from bandmarket.markets.award.settings import Award, AwardBidder
from bandmarket.markets.award.stored_rounds import by_bidder_and_lot, outcome_in, rounds_in
from bandmarket.markets.size import Size
from bandmarket.plugins import Holding, Market, Role, Seat, World
from bandmarket.protocols import award as messages
from bandmarket.protocols.rows import Rows, Tables, place_in_list, take
from bandmarket.scenario.clock import MINUTES_PER_YEAR

_HHI_OF_ONE = 10_000
_MOST_NAMED = 5


class AwardMarket(Market):
    settings = Award
    vocabulary = messages.AWARD
    measures = (messages.YARDSTICKS,)
    comes_first = True
    view = f"{__package__}.report:View"
    nouns: ClassVar[dict[str, str]] = {"bidders": "bidder"}
    roles: ClassVar[dict[str, Role]] = {"bidders": ROLE}

    @classmethod
    def size(cls, section: Award, world: World) -> Size:
        regions = count_regions(section, world)
        kinds = len(section.lots) + sum(1 if band.national else regions for band in section.bands)
        widest = max([lot.count for lot in section.lots] + [band.lots for band in section.bands])
        bidders = len(section.agent_names)
        cells = bidders * kinds * (widest + 1)
        # The audit and the report hold every round's bids and standings at once.
        kept = bidders * kinds * section.most_rounds
        subsets = sum(2**18 * own.count for own in section.bidders if own.model == "lsvm")
        return Size(
            100 * cells + 40 * kept + 60 * subsets,
            3e-4 * bidders + 3e-8 * cells + 1e-8 * subsets,
            f"{bidders:,} bidders for {kinds:,} kinds of lot, over up to "
            f"{section.most_rounds:,} rounds (most_rounds)",
        )

    def __init__(self, section: Award, world: World) -> None:
        playing = [
            own.model_copy(update={"strategy": own.strategy or section.strategy})
            for own in section.bidders
        ]
        super().__init__(section.model_copy(update={"bidders": tuple(playing)}), world)
        self.bidders = {name: bidder for bidder in section.bidders for name in bidder.names}
        with naming("award"):
            self.lots, self.bands = lay_bands(section, world)
            self.book = section.rulebook(section.format, self.lots, self.bidders)
            self._require_values()
        self.most_rounds = self.book.longest
        self.term_minutes = self._minutes = section.term_years * MINUTES_PER_YEAR
        self.spectrum = [band.spectrum for band in self.bands]
        self.labels = {
            "award_lot": self.book.categories,
            "award_product": self.book.products,
            "award_phase": messages.PHASES,
        }

    def _later_agents(self) -> set[str]:
        later = self.world.later
        used = [later[b.spectrum.market] for b in self.bands if b.spectrum.market in later]
        return {seat.agent for market in used for seat in market.seats}

    def _require_values(self) -> None:
        if self.world.later and not self.bands:
            raise InputError(
                "`lots` have no place on the map, so the later markets could not use them; give "
                "`bands` and `regions` instead, or run the award alone"
            )
        if self.world.later and {b.spectrum.market for b in self.bands} - self.world.later.keys():
            return  # the plan names the market that is missing
        networks = self._later_agents()
        for member in self.section.bidders:
            position_values_of(member, member.name, self.book)
            if not member.has_own_network:
                values_of(member, member.names[0], self.book, self.world.seed)
            elif strangers := [name for name in member.names if name not in networks]:
                hint = f" ({suggest(strangers[0], sorted(networks))})" if networks else ""
                raise InputError(
                    f"bidder {strangers[0]} has no values: give it `values`, `packages` or a "
                    f"`model`, or the name of an agent that can use these bands later{hint}"
                )

    def doubts(self) -> list[str]:
        found, networks = [], self._later_agents()
        if self.world.later and (idle := [name for name in self.bidders if name not in networks]):
            found.append(f"no later market has {_some(idle)}, so any lots won by them lie idle")
        left = {n for band in self.bands for n in np.flatnonzero(band.lot_of_island < 0).tolist()}
        if left:
            names = _some([self.world.islands.names[island] for island in sorted(left)])
            found.append(
                f"award.regions leave out {names}, so the regional bands are not licensed there"
            )
        if self.section.values_bands_apart:
            found.append(
                "the award's bidders value each band as if they won none of the others, so they "
                "overbid if the bands are substitutes; sell like spectrum as one band"
            )
        return found

    def agent(self, seat: Seat) -> LicenceBidder:
        name, terms = seat.agent, self.bidders[seat.agent]
        values = self._values(name, self._forecast(name) if terms.has_own_network else None)
        positions = position_values_of(terms, name, self.book)
        supplementary = terms.supplementary or self.section.supplementary
        number = self.world.agent_numbers[name]
        return LicenceBidder(Planner(self.book, number, values, positions, supplementary))

    def _values(self, name: str, forecast: Floats | None) -> Values:
        if forecast is None:
            return values_of(self.bidders[name], name, self.book, self.world.seed)
        with naming(f"award: bidder {name}"):
            return TableValues.of_lots(forecast, self.book.lots)

    def _forecast(self, name: str) -> Floats:
        """By entry of the lots: what a first, a second and so on would add to its network."""
        added, has_answer = np.zeros((len(self.lots), self.book.lots.max())), False
        for band, spectrum, lot_of_island in self.bands:
            market = self.world.later[spectrum.market]
            if (own := market.forecast(name, spectrum, band.lots, self._minutes)) is None:
                continue
            lots, has_answer = lot_of_island[own.islands], True
            np.add.at(added[:, : band.lots], lots[lots >= 0], own.values[lots >= 0])
        if not has_answer:
            raise InputError(f"award: no later market has a forecast for {name}; give it `values`")
        return added

    def house(self) -> AwardHouse:
        return AwardHouse(self.book, self.world.seed)

    def measure(self, tables: Tables) -> Tables:
        from bandmarket.markets.award.optimum import optimum
        from bandmarket.markets.award.optimum.found import worth

        last_round = tables[messages.BILLS.name]["round"]
        if not len(last_round):
            return {messages.YARDSTICKS.name: {"round": last_round, **messages.YARDSTICKS.empty()}}
        book, recorded = self.book, tables[messages.VALUES.name]
        values = [
            self._values(name, self._recorded(recorded, number, terms))
            for number, (name, terms) in enumerate(self.bidders.items())
        ]
        won = by_bidder_and_lot(tables[messages.LICENCES.name], book, "count")
        best = optimum(values, book.lots, book.most_lots, won, work_limit=self.section.work_limit)
        assert best.vcg_payments is not None
        rows = {
            "round": last_round,
            "agent": np.arange(len(values), dtype=np.int32),
            "best_micro": worth(values, best.won),
            "vcg_micro": best.vcg_payments,
            "bound_micro": np.full(len(values), round(best.certificate.bound)),
            "vcg_exact": np.full(len(values), best.vcg_exact),
        }
        return {messages.YARDSTICKS.name: rows}

    def _recorded(self, rows: Rows, bidder: int, terms: AwardBidder) -> Floats | None:
        """A network's forecast is read from its record, which is far quicker than making it."""
        if not terms.has_own_network:
            return None
        own = take(rows, rows["agent"] == bidder)
        added, counts = np.zeros((len(self.lots), self.book.lots.max())), own["values_count"]
        added[own["lot"].repeat(counts), place_in_list(counts)] = own["values"]
        return added

    def totals(self, tables: Tables) -> dict[str, Any]:
        bills, winnings = tables[messages.BILLS.name], tables[messages.WINNINGS.name]
        best = tables[messages.YARDSTICKS.name]
        is_last = np.isin(tables[messages.PROGRESS.name]["round"], bills["round"])
        return {
            "closed": int(is_last.sum()),
            "cut_short": int(tables[messages.PROGRESS.name]["cut_short"][is_last].sum()),
            "won": by_bidder_and_lot(tables[messages.LICENCES.name], self.book, "count"),
            "paid": sum_by(bills["agent"], bills["charge_micro"], len(self.bidders)),
            "for_positions": int(bills["for_positions_micro"].sum()),
            "of_lots": int((winnings["value_micro"] - winnings["of_positions_micro"]).sum()),
            "of_positions": int(winnings["of_positions_micro"].sum()),
            "best": int(best["best_micro"].sum()),
            "bound": int(best["bound_micro"][:1].sum()),
            "vcg": int(best["vcg_micro"].sum()),
            "vcg_unproved": int(not best["vcg_exact"].all()),
        }

    def figures(self, totals: dict[str, Any], rounds: int) -> dict[str, Any]:
        if not totals["closed"]:
            return {"bidding_rounds": rounds}
        won, paid, bound = totals["won"], totals["paid"] / MICRO, int(totals["bound"])
        gap = (bound - totals["best"]) / max(bound, 1)
        warn(*self._cautions(totals, gap))
        return {
            "bidding_rounds": rounds,
            "cut_short": bool(totals["cut_short"]),
            "efficiency": totals["of_lots"] / bound if bound else 1.0,
            "optimum": totals["best"] / MICRO,
            "optimum_gap": gap,
            "vcg_revenue": totals["vcg"] / MICRO,
            "position_value": totals["of_positions"] / MICRO,
            "assignment_revenue": totals["for_positions"] / MICRO,
            "lots_unsold": int(self.book.lots.sum() - won.sum()),
            "hhi": self._concentration(won),
            "price_per_mhz_year": self._price_per_mhz_year(paid.sum()) if won.any() else None,
            "lots": dict(zip(self.bidders, won.sum(axis=1).tolist(), strict=True)),
            "payments": dict(zip(self.bidders, paid.tolist(), strict=True)),
        }

    def _cautions(self, totals: dict[str, Any], gap: float) -> Iterator[str]:
        if totals["cut_short"]:
            yield (
                f"the award's bidding was still going on after {self.book.most_rounds} rounds; "
                "raise award.most_rounds, the increment or the start prices"
            )
        if gap or totals["vcg_unproved"]:
            yield (
                "the award's optimum or its VCG revenue is not proved, and its efficiency is "
                "against a bound; raise award.work_limit"
            )
        revenue = totals["paid"].sum() - totals["for_positions"]
        yield from of_few_packages(self.book, self.section.supplementary, revenue, totals["vcg"])

    def _concentration(self, won: Ints) -> float | None:
        """On the mean island, as in the island auction; by width if every lot has one."""
        widths = np.array([lot.width_mhz or 0 for lot in self.lots])
        held = won * widths if widths.all() else won
        if self.bands:
            held = np.sum([band.by_island(held) for band in self.bands], axis=0)
        else:
            held = held.sum(axis=1, keepdims=True)
        held = held[:, held.any(axis=0)]
        squares = ((held / held.sum(axis=0)) ** 2).sum(axis=0)
        return _HHI_OF_ONE * float(squares.mean()) if len(squares) else None

    def _price_per_mhz_year(self, paid: float) -> float | None:
        """For the whole map, and over all that was on sale, as in the island auction."""
        if not self.bands or not all(own.band.width_mhz for own in self.bands):
            return None
        mhz = sum(own.band.lots * (own.band.width_mhz or 0) for own in self.bands)
        return paid / mhz / self.section.term_years

    def hand_over(self, totals: dict[str, Any]) -> list[Holding]:
        return [
            Holding(agent=name, spectrum=band.spectrum, lots=lots.tolist())
            for band in self.bands
            for name, lots in zip(self.bidders, band.by_island(totals["won"]), strict=True)
            if lots.any()
        ]

    def holdings(self, tables: Tables) -> Rows | None:
        if not self.bands:
            return None
        licences = tables[messages.LICENCES.name]
        won = by_bidder_and_lot(licences, self.book, "count")
        held = np.sum([band.by_island(won) for band in self.bands], axis=0)
        agent, island = held.nonzero()
        last_round = np.full(len(agent), licences["round"].max(initial=0))
        return {"round": last_round, "agent": agent, "island": island, "units": held[agent, island]}

    def violations(self, tables: Tables) -> list[str]:
        rounds = list(rounds_in(tables, self.book))
        outcome = outcome_in(tables, self.book, rounds[-1].held)
        found = violations(self.book, rounds, outcome)
        licensed = by_bidder_and_lot(tables[messages.LICENCES.name], self.book, "count")
        if (licensed != (self.book.by_category(outcome.won) if outcome else 0)).any():
            found.append("the licences are not the lots that were won")
        return found


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + " and others" * (len(names) > _MOST_NAMED)
