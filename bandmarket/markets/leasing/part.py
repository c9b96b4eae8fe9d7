"""Leasing in one zone or on the whole map: its house, and what follows from the true loads."""

from dataclasses import dataclass
from typing import Any

from bandmarket.common.arrays import Array, Floats, sum_by
from bandmarket.common.money import to_micro
from bandmarket.markets.base import Totals
from bandmarket.markets.leasing.clearing import LeaseHouse, Register
from bandmarket.markets.leasing.reclaim import reclaimed_blocking
from bandmarket.markets.leasing.spot_check import SpotCheck
from bandmarket.markets.leasing.static import StaticBaseline, StaticPart
from bandmarket.protocols.leasing import BLOCKING, DEMANDS, LEASES, LOADS, OFFERS
from bandmarket.protocols.rows import Tables
from bandmarket.radio.erlang import erlang_b

STAGES = {"blocking_before": "before", "blocking_promised": "promised", "blocking": "delivered"}


@dataclass(frozen=True)
class LeasingPart:
    register: Register
    static: StaticBaseline | StaticPart
    spot_check: SpotCheck | None
    seed: int
    work_limit: int | None
    reclaiming: str | None
    """The method for blocking, if PNOs may reclaim their channels."""
    value_per_erlang: Floats
    """By agent, as is the next."""
    service_rate: Floats

    def house(self) -> LeaseHouse:
        return LeaseHouse(self.register, self.seed, self.work_limit, None)

    def own_state(self, whole: dict[str, Any]) -> dict[str, Any]:
        return whole

    def measure(self, tables: Tables) -> Tables:
        loads = tables[LOADS.name]
        agent, load, after = loads["agent"], loads["load"], loads["channels"] + loads["leased"]
        before, delivered = erlang_b(load, loads["channels"]), erlang_b(load, after)
        if self.reclaiming:
            delivered = reclaimed_blocking(
                loads, self.register.place(loads), self.service_rate[agent], delivered,
                self.reclaiming, self.seed,
            )  # fmt: skip
        carried = load * (1 - before + loads["leased_worth"] * (before - delivered))
        rows = {name: loads[name] for name in ("round", "agent", "island", "band_type")} | {
            "before": before,
            "promised": erlang_b(loads["expected_load"], after),
            "delivered": delivered,
            "value_micro": to_micro(self.value_per_erlang[agent] * carried),
        }
        return {BLOCKING.name: rows}

    def totals(self, tables: Tables) -> Totals:
        loads, blocking, leases = tables[LOADS.name], tables[BLOCKING.name], tables[LEASES.name]

        def by_agent(erlangs: Array) -> Array:
            """In millionths, since whole numbers add up the same in any batches."""
            return sum_by(loads["agent"], to_micro(erlangs), len(self.service_rate))

        untraded = self.value_per_erlang[loads["agent"]] * loads["load"] * (1 - blocking["before"])
        check = self.spot_check
        return {
            "static": self.static.totals(loads),
            "checked": check.totals(loads, blocking["delivered"]) if check else {},
            "load": by_agent(loads["load"]),
            "lost": {stage: by_agent(loads["load"] * blocking[stage]) for stage in STAGES.values()},
            "value_micro": int(blocking["value_micro"].sum()),
            "untraded_micro": int(to_micro(untraded).sum()),
            "held": int(loads["channels"].sum()),
            "offered": int(tables[OFFERS.name]["available"].sum()),
            "required": int(tables[DEMANDS.name]["required"].sum()),
            "leased": int(leases["channels"].sum()),
            "paid_micro": int(leases["charge_micro"].sum()),
        }
