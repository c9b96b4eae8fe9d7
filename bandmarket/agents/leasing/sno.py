"""A secondary operator: it estimates its load, and asks for the channels that it lacks."""

from typing import Any

import numpy as np

from bandmarket.agents.base import Boards
from bandmarket.agents.leasing.buying import BuyObservation, Demand, as_loads
from bandmarket.agents.leasing.calls import add_up_trades, draw_calls, plan_purchase
from bandmarket.agents.leasing.operators import Cells, LeasingAgent
from bandmarket.agents.leasing.settings import Sno
from bandmarket.agents.strategies.observation import DecisionError, Turn
from bandmarket.common.arrays import Floats, Ints, read_only
from bandmarket.common.errors import suggest
from bandmarket.common.money import LARGEST_AMOUNT
from bandmarket.protocols.leasing import BUYING_RULES, DEMANDS, LEASES, STATED_TRAFFIC
from bandmarket.protocols.rows import Tables
from bandmarket.scenario.world import Levels

_NEXT_TO_NO_BLOCKING = 1e-6


class SnoAgent(LeasingAgent):
    remembered = ("traded", "money", "counted", "estimate")

    def __init__(
        self, spec: Sno, round_minutes: float, key: int, cells: Cells, levels: Levels
    ) -> None:
        super().__init__(key, cells, levels)
        self._spec = spec
        self._calls_per_erlang = round_minutes / spec.holding_minutes
        self._budget = np.full(self._shape, LARGEST_AMOUNT if spec.budget is None else spec.budget)
        self._rules = {
            rule: np.full(self._shape, number, np.int16) for number, rule in enumerate(BUYING_RULES)
        }
        # It has watched one round like the first before the market opens.
        self.counted = self.estimate = self._draw(-1, self._level(0))[1]

    def _draw(self, round_number: int, level: Floats) -> tuple[Floats, Floats]:
        return draw_calls(
            self._key, round_number, self._cells.places, level, self._cells.peak_load,
            self._spec.burstiness, self._calls_per_erlang,
        )  # fmt: skip

    def _plan(self, load: Floats) -> tuple[Ints, Floats]:
        spec = self._spec
        required, selling_price = plan_purchase(
            load, self._channels, spec.target_blocking, spec.value_per_erlang
        )
        if spec.selling_price is not None:
            selling_price.fill(spec.selling_price)
        return read_only(required), read_only(selling_price)

    def sense(self, turn: Turn, boards: Boards) -> BuyObservation:
        spec = self._spec
        self._load, self._counting = self._draw(turn.round, self._level(turn.round))
        self._expected_load = read_only(self.estimate if spec.sensing == "calls" else self._load)
        self._planned = required, selling_price = self._plan(self._expected_load)
        return BuyObservation(
            turn,
            self._cells.names,
            self._cells.band_types,
            load=self._expected_load,
            channels=self._channels,
            required=required,
            selling_price=selling_price,
            budget=spec.budget,
            target_blocking=spec.target_blocking,
            value_per_erlang=spec.value_per_erlang,
            last_load=read_only(self.counted),
            last_leased=read_only(self.traded),
            last_paid=read_only(self.money),
            prices=self._public_price(boards, "price_micro"),
        )

    def orders(self, decision: Any) -> Tables:
        if decision is None:
            raise DecisionError("it must return a Demand, or the channels to lease, not None")
        demand = decision if isinstance(decision, Demand) else Demand(decision)
        if not isinstance(demand.rule, str) or demand.rule not in BUYING_RULES:
            hint = suggest(str(demand.rule), BUYING_RULES)
            raise DecisionError(f"unknown rule {demand.rule!r:.60}: {hint}")
        load, (required, selling_price) = self._expected_load, self._planned
        if demand.load is not None:
            load = as_loads(demand.load, self._shape)
            required, selling_price = self._plan(load)
        orders = {}
        if demand.rule == "marginal":
            target = min(self._spec.target_blocking, _NEXT_TO_NO_BLOCKING)
            required = plan_purchase(load, self._channels, target, 0.0)[0]
            value = np.full(self._shape, self._spec.value_per_erlang)
            orders[STATED_TRAFFIC.name] = self._rows(
                load=load, channels=self._channels, value_per_erlang=value
            )
        budget = self._numbers(demand.budget, self._budget, "budgets")
        rows = self._rows(
            required=self._counts(demand.channels, required, "channels"),
            rule=self._rules[demand.rule],
            budget=budget if budget is self._budget else np.minimum(budget, self._budget),
            selling_price=self._numbers(demand.selling_price, selling_price, "selling prices"),
        )
        self._expected_load = load
        return {DEMANDS.name: rows, **orders}

    def serve(self, awards: Tables) -> Tables:
        leases = awards[LEASES.name]
        self.traded, self.money, worth = add_up_trades(
            self._cells.islands, self._shape[1], leases["island"], leases["band_type"],
            leases["channels"], leases["charge_micro"], leases["quality_ppm"],
        )  # fmt: skip
        self.counted = self._counting
        self.estimate = self.estimate + self._spec.latest_weight * (self.counted - self.estimate)
        return self._record(self.traded, worth)
