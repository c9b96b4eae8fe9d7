"""A user's market behind checks: a failure names the user's line, and no wrong form gets past."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from bandmarket.agents.base import Agent, Boards
from bandmarket.agents.strategies.observation import DecisionError, Observation, Turn
from bandmarket.broker.house import Clearing, ClearingHouse, Objection, Payments
from bandmarket.broker.ledger import disagreement, post
from bandmarket.common.arrays import Ints
from bandmarket.common.errors import InputError, RunError
from bandmarket.common.own_state import after_mending, marks_of, unpack_linked
from bandmarket.common.spread import Spread
from bandmarket.common.state import Remembering
from bandmarket.common.user_code import UserCode, definition_of
from bandmarket.markets.base import Market, Seat, Totals
from bandmarket.markets.handover import Forecast, Holding, Spectrum
from bandmarket.markets.plug_in import answers
from bandmarket.markets.plug_in.description import DescribedMarket, Description
from bandmarket.markets.plug_in.state import attributes_of, packed_state
from bandmarket.markets.plug_in.tables import FormError, shielded, tidy_rows, tidy_tables
from bandmarket.protocols.rows import INT32, INT64, Column, Rows, Tables
from bandmarket.scenario.world import World

_Answer = TypeVar("_Answer")
_PAYMENT = (Column("payer", INT32), Column("amount_micro", INT64), Column("payee", INT32))


@dataclass(frozen=True)
class Caller:
    market: str
    code: UserCode
    deadline_s: float

    def __call__(
        self, when: str, method: Callable[..., Any], tidy: Callable[[Any], _Answer], *arguments: Any
    ) -> _Answer:
        """`tidy` checks the method's answer, and raises FormError."""
        failure = self.failure(when)

        def whole_answer() -> Any:
            answer = method(*arguments)
            return list(answer) if hasattr(answer, "__next__") else answer

        answer = self.code.call(failure, self.deadline_s, whole_answer)
        try:
            return tidy(answer)
        except FormError as error:
            raise RunError(f"{failure}: {error}{definition_of(method)}") from None

    def failure(self, when: str) -> str:
        return f"the market {self.market} failed {when}"


class GuardedMarket(DescribedMarket):
    def __init__(
        self, own: Market, description: Description, reference: str, world: World, call: Caller
    ) -> None:
        super().__init__(description, reference)
        self._own, self.call, self.seats = own, call, own.seats
        self.has_rules = type(own).violations is not Market.violations
        self.roles = own.roles  # type: ignore[misc]
        self.most_rounds, self.term_minutes = own.most_rounds, own.term_minutes
        self.spectrum = tuple(own.spectrum)
        self.all_labels = {"agent": world.agents, "island": world.islands.names, **self.labels}
        numbers = [world.agent_numbers[seat.agent] for seat in self.seats]
        self._regions = np.bincount(numbers, minlength=len(world.agents) + 1)
        self.is_split = bool(self._regions.max() > 1)

    def doubts(self) -> list[str]:
        return self.call("in `doubts`", self._own.doubts, answers.texts)

    def agent(self, seat: Seat) -> Agent:
        made = self.call("at the start", self._own.agent, answers.implementation_of(Agent), seat)
        return _GuardedAgent(made, self, seat)

    def house(self) -> ClearingHouse:
        made = self.call("at the start", self._own.house, answers.implementation_of(ClearingHouse))
        return _GuardedHouse(made, self)

    def violations(self, tables: Tables) -> list[str]:
        return self.call("in the audit", self._own.violations, answers.texts, shielded(tables))

    def measure(self, tables: Tables) -> Tables:
        def tidy(answer: Any) -> Tables:
            measured = tidy_tables(answer, self.measures, self.all_labels, ("round", "agent"))
            for name, rows in measured.items():
                self.require_seated(rows["agent"], f"the table {name}")
            empty = {"round": np.empty(0, INT32)}
            return {layout.name: empty | layout.empty() for layout in self.measures} | measured

        return self.call("in `measure`", self._own.measure, tidy, shielded(tables))

    def totals(self, tables: Tables) -> Totals:
        return self.call("in `totals`", self._own.totals, answers.totals, shielded(tables))

    def figures(self, totals: Totals, rounds: int) -> dict[str, Any]:
        return self.call(
            "in `figures`", self._own.figures, answers.figures, answers.totals(totals), rounds
        )

    def hand_over(self, totals: Totals) -> Sequence[Holding]:
        own = answers.totals(totals)
        return self.call("in `hand_over`", self._own.hand_over, answers.holdings, own)

    def check_spectrum(self, spectrum: Spectrum) -> None:
        if type(self._own).with_holdings is Market.with_holdings:
            raise InputError("it needs the method `with_holdings` to use spectrum won earlier")
        if type(self._own).check_spectrum is not Market.check_spectrum:
            try:
                self.call("in `check_spectrum`", self._own.check_spectrum, bool, spectrum)
            except RunError as error:
                raise InputError(str(error)) from None

    def forecast(
        self, agent: str, spectrum: Spectrum, lots: int, minutes: float
    ) -> Forecast | None:
        tidy = partial(answers.forecast, len(self.all_labels["island"]), lots)
        asked = agent, spectrum, lots, minutes
        return self.call("in `forecast`", self._own.forecast, tidy, *asked)

    def zones(self) -> Ints | str:
        tables = (*self.vocabulary.layouts, *self.measures)
        tidy = partial(answers.zones, tables, len(self.all_labels["island"]))
        return self.call("in `zones`", self._own.zones, tidy)

    def require_seated(self, agents: Ints, where: str, regions: Ints | int = 0) -> None:
        seats = self._regions[agents.clip(-1, len(self._regions) - 1)]  # the last is nobody's
        if (strangers := (regions >= seats) | np.less(regions, 0)).any():
            raise FormError(
                f"{where} has the agent number {agents[strangers][0]}, which is no agent or region "
                "of this market; take the numbers from the `agent` column of the orders"
            )


class _Guarded(Remembering):
    def __init__(self, own: Any, market: GuardedMarket) -> None:
        self._own, self._market = own, market
        self._first_marks = market.call("at the start", attributes_of, marks_of, own)

    def save(self) -> dict[str, Any]:
        when = "when its state was saved"
        return {
            "packed": self._market.call(when, packed_state, bytes, self._own, self._first_marks)
        }

    def restore(self, state: dict[str, Any]) -> None:
        call, (saved, first_marks) = self._market.call, unpack_linked(state["packed"])
        if call.code.is_mended:
            saved, remark = after_mending(saved, first_marks, self._first_marks)
            if remark:
                call.code.output.relay(f"warning: {type(self._own).__name__} {remark}\n")
        call("when its state was restored", self._own.restore, bool, saved)


class _GuardedAgent(_Guarded, Agent):
    def __init__(self, own: Agent, market: GuardedMarket, seat: Seat) -> None:
        super().__init__(own, market)
        self._seat, self._when, self._has_observation = seat, "", False

    def sense(self, turn: Turn, boards: Boards) -> Observation | None:
        self._when = f"for {turn.agent} in round {turn.round}"
        return self._market.call(self._when, self._own.sense, self._shown, turn, shielded(boards))

    def _shown(self, answer: Any) -> Observation | None:
        self._has_observation = answer is not None
        if self._seat.strategy is None or answer is None:
            return None
        return answers.instance_of(self._market.roles[self._seat.kind].observation)(answer)

    def orders(self, decision: Any) -> Tables:
        layouts = self._market.vocabulary.orders
        try:
            return self._market.call(
                self._when, self._own.orders, lambda own: tidy_tables(own, layouts, None), decision
            )
        except RunError as error:
            if self._seat.strategy is None:
                raise
            if not self._has_observation:
                raise RunError(
                    f"{error}\n  `sense` returned None, so the strategy was not asked"
                    f"{definition_of(self._own.sense)}"
                ) from None
            cause = str(error).removeprefix(self._market.call.failure(self._when) + ": ")
            raise DecisionError(
                f"no orders could be made of its answer, {decision!r:.60}: {cause}"
            ) from None

    def serve(self, awards: Tables) -> Tables:
        def tidy(answer: Any) -> Tables:
            return tidy_tables(answer, self._market.vocabulary.records, self._market.all_labels)

        return self._market.call(self._when, self._own.serve, tidy, shielded(awards))


class _GuardedHouse(_Guarded, ClearingHouse):
    def objections(self, kind: str, rows: Rows) -> Iterable[Objection]:
        def tidy(answer: Any) -> list[Objection]:
            try:
                found = [(np.asarray(mask), str(reason)) for mask, reason in answer or ()]
            except (TypeError, ValueError):
                raise FormError("each objection must be a mask and a reason") from None
            if any((m.dtype, m.shape) != (bool, rows["agent"].shape) for m, _ in found):
                raise FormError("an objection's mask must have True or False for each row")
            return found

        shown = shielded({kind: rows})[kind]
        return self._market.call(f"on the {kind}", self._own.objections, tidy, kind, shown)

    def clear(self, round_number: int, orders: Tables, spread: Spread) -> Clearing:
        arguments = round_number, shielded(orders), spread
        return self._market.call(
            f"in round {round_number}", self._own.clear, self._tidy, *arguments
        )

    def _tidy(self, answer: Any) -> Clearing:
        market, clearing = self._market, answers.instance_of(Clearing)(answer)
        words, labels = market.vocabulary, market.all_labels
        if clearing.closes and not market.comes_first:
            raise FormError("only a market with `comes_first = True` can close")
        given = clearing.awards.values() if isinstance(clearing.awards, dict) else ()
        has_regions = market.is_split or any(isinstance(t, dict) and "region" in t for t in given)
        added = ("agent", "region") if has_regions else ("agent",)
        awards = tidy_tables(clearing.awards, words.awards, labels, added)
        for name, rows in awards.items():
            market.require_seated(rows["agent"], f"the table {name}", rows.get("region", 0))
        awards = {layout.name: layout.empty() for layout in words.awards} | awards
        payments = None if clearing.payments is None else self._payments(clearing.payments)
        charges = post([payments], len(labels["agent"]))
        if fault := disagreement(words.awards, awards, charges, labels["agent"]):
            raise FormError(f"{fault}; the payments must match `charge_micro` and `income_micro`")
        return replace(
            clearing,
            awards=awards,
            payments=payments,
            boards=tidy_tables(clearing.boards, words.boards, labels),
            certificate=clearing.certificate and answers.certificate(clearing.certificate),
            note=str(clearing.note),
            closes=bool(clearing.closes),
        )

    def _payments(self, answer: Any) -> Payments:
        given = answers.instance_of(Payments)(answer)._asdict()
        columns = _PAYMENT[: 2 if given["payee"] is None else 3]
        try:
            rows = tidy_rows({column.name: given[column.name] for column in columns}, columns, None)
        except FormError as error:
            raise FormError(f"in the payments, {error}") from None
        for side in rows.keys() - {"amount_micro"}:
            self._market.require_seated(rows[side], f"the payments' {side}")
        return Payments(**rows)
