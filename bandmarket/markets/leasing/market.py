"""Merchant leasing as a market."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from bandmarket.agents.leasing import buying, pricing
from bandmarket.agents.leasing.calls import draw_calls
from bandmarket.agents.leasing.operators import Cells, LeasingAgent
from bandmarket.agents.leasing.pno import PnoAgent
from bandmarket.agents.leasing.settings import Operator, Pno, Sno
from bandmarket.agents.leasing.sno import SnoAgent
from bandmarket.agents.strategies.observation import Role
from bandmarket.common.arrays import Array, Bools, Floats, Ints
from bandmarket.common.errors import InputError, suggest
from bandmarket.common.money import LARGEST_TOTAL, MICRO
from bandmarket.common.streams import stream_key
from bandmarket.markets.base import Market, Seat, Totals
from bandmarket.markets.handover import Forecast, Holding, Spectrum
from bandmarket.markets.leasing.audit import lease_violations
from bandmarket.markets.leasing.clearing import LeaseHouse, Register
from bandmarket.markets.leasing.own_rule import OwnPriority
from bandmarket.markets.leasing.part import STAGES, LeasingPart
from bandmarket.markets.leasing.reclaim import require_feasible_method
from bandmarket.markets.leasing.settings import Leasing
from bandmarket.markets.leasing.spot_check import SpotCheck, warn_of_hidden_misses
from bandmarket.markets.leasing.static import Operators, StaticBaseline, StaticPart
from bandmarket.markets.size import Size
from bandmarket.protocols.leasing import (
    BLOCKING,
    BUYING_RULES,
    LEASES,
    LEASING,
)
from bandmarket.protocols.rows import Rows, Tables
from bandmarket.radio.erlang import channels_needed, erlang_b
from bandmarket.radio.overflow.cell import SharedCell
from bandmarket.scenario.choices import RuleChoice
from bandmarket.scenario.world import World

_MOST_ROWS = 20_000_000
_MOST_ERLANGS = 1e6
_MOST_CALLS = 1e9
_SAMPLED_ROUNDS = 32
_GOLDEN_RATIO = (5**0.5 - 1) / 2


class LeasingMarket(Market):
    settings = Leasing
    vocabulary = LEASING
    measures = (BLOCKING,)
    awards_by_place = (LEASES.name,)
    view = f"{__package__}.report:View"
    nouns: ClassVar[dict[str, str]] = {"pno": "PNO", "sno": "SNO"}
    roles: ClassVar[dict[str, Role]] = {"pno": pricing.ROLE, "sno": buying.ROLE}

    @classmethod
    def size(cls, section: Leasing, world: World) -> Size:
        """The rates are measured."""
        offers, demands = _count_orders(section, world)
        pairs = offers * demands / (len(world.islands) * len(section.band_types))
        agents = super().size(section, world)
        return Size(
            agents.memory_bytes + 500 * (offers + demands),
            agents.round_s + 3e-6 * (offers + demands) + 3e-7 * pairs,
            f"{offers:,} offers and {demands:,} demands, which meet in {pairs:,.0f} pairs",
        )

    def __init__(self, section: Leasing, world: World, won: Sequence[Holding] = ()) -> None:
        self.leasing, self._world, self._won = section, world, won
        self.labels = {"band_type": section.band_types, "buying_rule": BUYING_RULES}
        self.plug_in = section.priority.name if isinstance(section.priority, RuleChoice) else None
        _count_orders(section, world)
        self._cells = {member.name: self._lay_cells(member) for member in section.members()}
        self._require_countable_value()
        self.seats = [
            Seat(name, _kind(member), member, work=50 + self._cells[member.name].places.size / 2)
            for member in section.members()
            for name in member.names
        ]
        self._numbers = np.array([world.agent_numbers[seat.agent] for seat in self.seats])
        self._value = self._by_agent([m.value_per_erlang for m in section.members()])
        self._service_rate = self._by_agent([1 / m.holding_minutes for m in section.members()])
        self.register = self._register()
        if section.sharing == "reclaim":
            cells = len(np.unique(self.register.cells % len(world.islands)))
            method = section.blocking_method
            require_feasible_method(method, self._busiest_cell(), cells * len(section.band_types))

    def _lay_cells(self, member: Operator) -> Cells:
        world, section = self._world, self.leasing
        field = f"leasing.{_kind(member)}.{member.name}"
        world.levels(member.profile, f"{field}.profile")
        if _is_awarded(member) and "merit" not in world.sections:
            raise InputError(f"{field}.holdings: there is no `merit` market; add one, or use fixed")
        islands, weights = world.islands.covered(member.islands, f"{field}.islands")
        peak_load = np.array(section.by_band_type(member.load), np.float64)
        erlangs = weights.max() * peak_load.max()
        calls = erlangs * world.clock.round_minutes / member.holding_minutes
        if erlangs > _MOST_ERLANGS or calls > _MOST_CALLS:
            raise InputError(
                f"{field}.load: its busiest cell has {erlangs:g} erlangs and {calls:g} calls a "
                f"round, and the limits are {_MOST_ERLANGS:g} and {_MOST_CALLS:g}; lower the load "
                "or the islands' weights, or lengthen holding_minutes"
            )
        names = tuple(world.islands.names[island] for island in islands.tolist())
        channels = np.array(section.by_band_type(member.channels), np.int64)
        won = self._channels_won(member.name, islands)
        return Cells(islands, names, weights, section.band_types, peak_load, channels, won)

    def _channels_won(self, agent: str, islands: Ints) -> Ints | None:
        if not (holdings := [own for own in self._won if own.agent == agent]):
            return None
        types = self.leasing.band_types
        lots = np.zeros((len(islands), len(types)), np.int64)
        for own in holdings:
            lots[:, types.index(own.spectrum.name)] += np.take(own.lots, islands)
        return lots * self.leasing.channels_per_lot

    def check_spectrum(self, spectrum: Spectrum) -> None:
        if spectrum.name not in self.leasing.band_types:
            hint = suggest(spectrum.name, self.leasing.band_types)
            raise InputError(f"its name is not among leasing.band_types: {hint}")
        if any(map(_is_awarded, self.leasing.members())):
            raise InputError("a PNO has `holdings: merit`, which would replace it; use `fixed`")

    def forecast(
        self, agent: str, spectrum: Spectrum, lots: int, minutes: float
    ) -> Forecast | None:
        """From the operator's own calls. What it could earn or save by leasing is left out."""
        if (seat := next((s for s in self.seats if s.agent == agent), None)) is None:
            return None
        cells, rounds = self._cells[seat.member.name], minutes / self._world.clock.round_minutes
        band_type = self.leasing.band_types.index(spectrum.name)
        loads = self._loads_of(seat, band_type, max(round(rounds), 1))
        channels = cells.channels[band_type] + self.leasing.channels_per_lot * np.arange(lots + 1)
        lost = [(loads * erlang_b(loads, np.full(loads.shape, n))).mean(axis=0) for n in channels]
        worth = rounds * self._value[self._world.agent_numbers[agent]]
        return Forecast(cells.islands, worth * np.maximum(-np.diff(lost, axis=0).T, 0))

    def with_holdings(self, holdings: Sequence[Holding]) -> "LeasingMarket":
        singly = {
            kind: tuple(own for member in members for own in member.singly())
            for kind, members in (("pno", self.leasing.pno), ("sno", self.leasing.sno))
        }
        return LeasingMarket(self.leasing.model_copy(update=singly), self._world, holdings)

    def _require_countable_value(self) -> None:
        """Erlangs are added up in millionths too, so each counts as worth at least 1."""
        total = self._world.clock.rounds * sum(
            m.count * max(m.value_per_erlang, 1) * cells.weights.sum() * cells.peak_load.sum()
            for m, cells in zip(self.leasing.members(), self._cells.values(), strict=True)
        )
        if total > LARGEST_TOTAL:
            raise InputError(
                f"leasing: the run's traffic could be worth {total:.3g}, and only "
                f"{LARGEST_TOTAL:.3g} can be counted exactly; give value_per_erlang and prices in "
                "a larger unit, or run fewer rounds"
            )

    def _by_agent(self, by_member: list[Any]) -> Array:
        """Zero for the agents of other markets."""
        by_seat = np.repeat(by_member, [member.count for member in self.leasing.members()], axis=0)
        by_agent = np.zeros((len(self._world.agents), *by_seat.shape[1:]), by_seat.dtype)
        by_agent[self._numbers] = by_seat
        return by_agent

    def _register(self) -> Register:
        members, islands = list(self.leasing.members()), len(self._world.islands)
        cells = [
            number * islands + self._cells[seat.member.name].islands.astype(np.int64)
            for number, seat in zip(self._numbers.tolist(), self.seats, strict=True)
        ]
        # One house does not hear another's awards, so merit holdings are left to the audit.
        most_channels = [
            np.where(_is_awarded(m), 2**31, cells.held.max(axis=0))
            for m, cells in zip(members, self._cells.values(), strict=True)
        ]
        return Register(
            islands,
            len(self.leasing.band_types),
            np.sort(np.concatenate(cells)),
            self._by_agent([isinstance(member, Pno) for member in members]),
            self._by_agent(most_channels),
            sum(map(len, cells)),
        )

    def _busiest_cell(self) -> SharedCell:
        """The island with most operators, when SNOs at their peak lease most of what PNOs hold."""
        agent, island = np.divmod(self.register.cells, self.register.islands)
        present = agent[island == np.bincount(island).argmax()]
        members = list(self.leasing.members())
        cells = self._cells.values()
        load = self._by_agent([each.weights.max() * each.peak_load.max() for each in cells])[
            present
        ]
        channels = self._by_agent([each.held.max() for each in cells])[present]
        target = self._by_agent([member.target_blocking for member in members])[present]
        is_pno = self.register.is_pno[present]
        wanted = np.maximum(channels_needed(load, target) - channels, 0) * ~is_pno
        # A chain is largest when a PNO keeps about a quarter of its channels.
        share = min(0.75, wanted.sum() / max(channels[is_pno].sum(), 1))
        pools = np.ceil(share * channels).astype(np.int64) * is_pno
        reach = pools + np.minimum(wanted, max(pools.sum() - (np.count_nonzero(wanted) > 1), 0))
        return SharedCell(is_pno, channels - pools, reach, load, self._service_rate[present])

    @cached_property
    def _static(self) -> StaticBaseline:
        is_awarded = self._by_agent([_is_awarded(member) for member in self.leasing.members()])
        members: list[Any] = [self.seats[position].member for position in self._numbers.argsort()]
        channels = [self._cells[m.name].held * (not _is_awarded(m)) for m in members]
        operators = Operators(self._value, np.concatenate(channels), is_awarded)
        return StaticBaseline(self.register, operators, self._sample_loads)

    def _sample_loads(self, band_type: int) -> Floats:
        """Of the register's cells."""
        seats, rounds = (self.seats[n] for n in self._numbers.argsort()), self._world.clock.rounds
        return np.concatenate([self._loads_of(seat, band_type, rounds) for seat in seats], axis=1)

    def _loads_of(self, seat: Seat, band_type: int, rounds: int) -> Floats:
        """An operator's true loads, in some of `rounds` that keep in step with no cycle."""
        sample = np.arange(min(rounds, _SAMPLED_ROUNDS))
        if rounds > _SAMPLED_ROUNDS:
            sample = np.sort(sample * _GOLDEN_RATIO % 1 * rounds).astype(np.int64)
        member: Any = seat.member
        cells, levels = self._cells[member.name], self._world.levels(member.profile)
        key, places = self._load_key(seat), cells.places[:, [band_type]].copy()
        peak, loads = cells.peak_load[[band_type]], []
        for number in sample.tolist():
            level = cells.weights * levels.at(number, cells.islands)
            loads.append(draw_calls(key, number, places, level, peak, member.burstiness, 1.0)[0])
        return np.array(loads)[:, :, 0]

    def _load_key(self, seat: Seat) -> int:
        return stream_key(self._world.seed, "leasing", seat.agent, "load")

    def agent(self, seat: Seat) -> LeasingAgent:
        return self.agent_maker(seat)()

    def agent_maker(self, seat: Seat) -> Callable[[], LeasingAgent]:
        world, member = self._world, seat.member
        assert isinstance(member, Pno | Sno)
        own = self._load_key(seat), self._cells[member.name], world.levels(member.profile)
        if isinstance(member, Pno):
            return partial(PnoAgent, member, world.agent_numbers[seat.agent], *own)
        return partial(SnoAgent, member, world.clock.round_minutes, *own)

    def house(self) -> LeaseHouse:
        world, section, priority = self._world, self.leasing, None
        if isinstance(section.priority, RuleChoice):
            names = map(np.array, (world.agents, world.islands.names, section.band_types))
            priority = OwnPriority(world.own_rule(section.priority), *names)
        return LeaseHouse(self.register, world.seed, section.work_limit, priority)

    def zones(self) -> Ints | str:
        if self.plug_in:
            return "your own priority rule is given the whole map"
        if any(map(_is_awarded, self.leasing.members())):
            return "its holdings follow a merit award for the whole map"
        return np.arange(len(self._world.islands))

    def part(self, inside: Bools) -> LeasingPart:
        register = self.register.part(inside)
        return self._part(register, self._static.part(register))

    def islands_of(self, seat: Seat) -> Ints:
        return self._cells[seat.member.name].islands

    def _part(self, register: Register, static: StaticBaseline | StaticPart) -> LeasingPart:
        section, world, check = self.leasing, self._world, None
        method = section.blocking_method if section.sharing == "reclaim" else None
        if method not in (None, "chain", "simulate"):
            check = SpotCheck(
                register, self._service_rate, world.seed, world.clock.rounds, section.checked_cells
            )
        return LeasingPart(
            register, static, check, world.seed, section.work_limit, method,
            self._value, self._service_rate,
        )  # fmt: skip

    @cached_property
    def _whole(self) -> LeasingPart:
        return self._part(self.register, self._static)

    def measure(self, tables: Tables) -> Tables:
        return self._whole.measure(tables)

    def totals(self, tables: Tables) -> Totals:
        return self._whole.totals(tables)

    def figures(self, totals: Totals, rounds: int) -> dict[str, Any]:
        load, lost, leased = totals["load"], totals["lost"], totals["leased"]
        names, untraded = self.leasing.agent_names, totals["untraded_micro"]
        shares = {key: lost[stage] / np.maximum(load, 1) for key, stage in STAGES.items()}
        static = self._static.best(totals["static"])
        figures = {
            "gain_over_static": totals["value_micro"] / static.objective - 1
            if static.objective
            else None,
            "static_welfare": static.objective / MICRO,
            "static_gap": static.gap,
            "gain_over_no_trade": totals["value_micro"] / untraded - 1 if untraded else None,
            "utilisation": int((load - lost["delivered"]).sum()) / MICRO / max(totals["held"], 1),
            "channels_offered": totals["offered"],
            "channels_required": totals["required"],
            "channels_leased": leased,
            "mean_price": totals["paid_micro"] / MICRO / leased if leased else None,
            **{
                key: dict(zip(names, share[self._numbers].tolist(), strict=True))
                for key, share in shares.items()
            },
        }
        if check := self._whole.spot_check:
            figures |= self._checked_figures(check, totals, static.objective)
            warn_of_hidden_misses(self.leasing, figures["blocking"], figures["blocking_checked"])
        return figures

    def _checked_figures(
        self, check: SpotCheck, totals: Totals, static_micro: float
    ) -> dict[str, Any]:
        load, lost = totals["load"], totals["lost"]["delivered"]
        checked = check.blocking(totals["checked"], load, lost)
        # The further calls lost count at full worth, whatever their channels' quality.
        value_micro = totals["value_micro"] - float(self._value @ (checked.blocking * load - lost))
        is_known = static_micro and not np.isnan(value_micro)
        return {
            "checked_gain_over_static": value_micro / static_micro - 1 if is_known else None
        } | {
            f"blocking_checked{ending}": {
                seat.agent: None if np.isnan(share) else share
                for seat, share in zip(self.seats, shares[self._numbers].tolist(), strict=True)
            }
            for ending, shares in zip(("", "_low", "_high"), checked, strict=True)
        }

    def holdings(self, tables: Tables) -> Rows:
        leases = tables[LEASES.name]
        return {key: leases[key] for key in ("round", "agent", "island")} | {
            "units": leases["channels"]
        }

    def violations(self, tables: Tables) -> list[str]:
        return list(lease_violations(tables, self.register))


def _is_awarded(member: Operator) -> bool:
    return isinstance(member, Pno) and member.holdings == "merit"


def _count_orders(section: Leasing, world: World) -> tuple[int, int]:
    """The offers and the demands of a round. Too many are refused."""
    offers, demands = (
        len(section.band_types) * sum(m.count * len(m.islands or world.islands) for m in side)
        for side in (section.pno, section.sno)
    )
    if offers + demands > _MOST_ROWS:
        raise InputError(
            f"leasing: {offers + demands:,} offers and demands a round are over the limit of "
            f"{_MOST_ROWS:,}; use fewer operators, islands or band types"
        )
    return offers, demands


def _kind(member: Operator) -> str:
    return "pno" if isinstance(member, Pno) else "sno"
