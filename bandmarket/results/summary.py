"""A run's figures, from totals that are added up as it goes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np

from bandmarket.common.money import MICRO
from bandmarket.common.result import Shown
from bandmarket.markets.handover import Handover
from bandmarket.markets.plan import Plan
from bandmarket.results.batch import Checkpoint
from bandmarket.results.folders import Folder

_DIGITS = 9  # sums of floats differ beyond this with where the batches happened to end


class _OfARun(Shown):
    """The way to a run's tables is no field of its summary, and is not copied or pickled."""

    __slots__ = ("_folder_of", "_stored_tables")
    _folder_of: Callable[[Any], Folder]
    _stored_tables: Sequence[str]
    """Their names, if they are known without opening the run."""

    def _reading(self, folder_of: Callable[[Any], Folder], tables: Sequence[str] = ()) -> Self:
        object.__setattr__(self, "_folder_of", folder_of)
        object.__setattr__(self, "_stored_tables", tables)
        return self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)


@dataclass(frozen=True, repr=False)
class Summary(_OfARun):
    """The results of a run. Money is in the scenario's unit, not in millionths.

    Its tables are `agents`, `figures`, and those of the run.
    """

    scenario: str
    """The scenario's name."""
    rounds: int
    """How many rounds were played. Rounds of bidding count only if no other market follows."""
    agents: int
    """How many agents took part."""
    welfare: float
    """The true value that all agents got, over all markets. An award that other markets follow
    adds nothing, since those count what its spectrum is used for."""
    revenue: float
    """What agents paid, to the broker and to each other: each one's net charge in a market and
    round, if that is positive. What the broker pays out is not deducted. Payments in an award that
    other markets follow count for the run's share of the licences' term."""
    gain_over_static: float | None
    """The share by which welfare exceeds that of the best fixed allocation, in the first market
    that has such a figure. Each market's own is in `markets`."""
    profit: dict[str, float]
    """By agent: true value less net charges."""
    markets: dict[str, dict[str, Any]]
    """Each market's `welfare`, `revenue`, and figures of its own."""
    rejections: int
    """How many orders the broker refused."""
    faults: int
    """How many rounds agents missed because their strategies failed."""
    unproved: int
    """How many outcomes were not proved best, or have payments that were not proved exact."""
    digest: str
    """A hash of every round's awards and charges."""
    actors: int = 0
    """How many Ray actors ran agents, including any zones' brokers that did. It is 0 with the local
    runtime."""
    zones: int = 1
    """How many brokers cleared a part of the map, or a market that could not be split."""
    unsplit: dict[str, str] = field(default_factory=dict)
    """If the run was to be split into zones, why each of these markets stayed wholly or mostly in
    one."""
    recoveries: int = 0
    """How often lost actors were replaced."""
    startup_s: float = 0.0
    """Seconds until the first round. For a resumed run, this and the next two cover only the time
    since it was last resumed."""
    rounds_s: float = 0.0
    """Seconds from then until the last round was stored."""
    costs: dict[str, float] = field(default_factory=dict)
    """Seconds by phase, the `messages` and `bytes` sent, and the actors' memory: `actor_peak_bytes`
    in all, and `largest_actor_bytes`. `cpu_s` is the processor time of the driver and the actors,
    and `serial_cpu_s` that of the driver and the main broker. With zones on Ray, there is also
    `bytes_between_nodes`."""
    path: str | None = None
    """The run directory, if the run was stored."""

    def to_dict(self) -> dict[str, Any]:
        """These fields as a dictionary, which JSON can hold."""
        return asdict(self)


def summarise(plan: Plan, end: Checkpoint) -> Summary:
    totals, rounds = end.totals, end.rounds
    by_market = totals["markets"]
    markets = {
        name: {
            "welfare": int(sums["value"].sum()) / MICRO,
            "revenue": sums["revenue"] / MICRO,
            **_plain(plan.markets[name].figures(sums["own"], rounds)),
        }
        for name, sums in by_market.items()
    }
    profit = sum(sums["value"] - sums["charges"] for sums in by_market.values()) / MICRO
    gains = (m["gain_over_static"] for m in markets.values() if "gain_over_static" in m)
    summary = Summary(
        scenario=plan.scenario.name,
        rounds=rounds,
        agents=len(plan.world.agents),
        welfare=round(sum(market["welfare"] for market in markets.values()), 6),
        revenue=round(sum(market["revenue"] for market in markets.values()), 6),
        gain_over_static=next(gains, None),
        profit=dict(zip(plan.world.agents, np.asarray(profit).tolist(), strict=False)),
        markets=markets,
        rejections=totals["rejections"],
        faults=totals["faults"],
        unproved=totals["unproved"],
        digest=end.digest,
    )
    if not plan.handover:
        return summary
    return _with_bidding(summary, plan.handover, rounds * plan.scenario.round_minutes)


def _with_bidding(later: Summary, handover: Handover, minutes: float) -> Summary:
    bidding, share = Summary(**handover.summary), minutes / handover.term_minutes
    own = _as_part_of_run(bidding.markets[handover.market], share)
    profit = dict.fromkeys(handover.charges, 0.0) | later.profit
    for agent, charge in handover.charges.items():
        profit[agent] = round(profit[agent] - share * charge, 6)
    return replace(
        later,
        agents=len(profit),
        revenue=round(later.revenue + own["revenue"], 6),
        profit=profit,
        markets={**later.markets, handover.market: own},
        rejections=later.rejections + bidding.rejections,
        faults=later.faults + bidding.faults,
        unproved=later.unproved + bidding.unproved,
    )


def before_time_passes(bidding: Summary, later_agents: list[str]) -> Summary:
    """Of a whole run that has only rounds of bidding so far."""
    profit = dict.fromkeys([*bidding.profit, *later_agents], 0.0)
    markets = {name: _as_part_of_run(own, 0.0) for name, own in bidding.markets.items()}
    return replace(
        bidding,
        rounds=0,
        agents=len(profit),
        welfare=0.0,
        revenue=0.0,
        gain_over_static=None,
        profit=profit,
        markets=markets,
    )


def _as_part_of_run(figures: dict[str, Any], share: float) -> dict[str, Any]:
    """The winners' own value is a forecast of the welfare that the later markets go on to count."""
    counted = {"welfare": 0.0, "revenue": round(share * figures["revenue"], 6)}
    whole = {"term_value": figures["welfare"], "term_revenue": figures["revenue"]}
    return counted | {"share_of_term": share} | whole | figures | counted


def _plain(figure: Any) -> Any:
    if isinstance(figure, dict):
        return {key: _plain(value) for key, value in figure.items()}
    if isinstance(figure, np.generic):
        figure = figure.item()
    return round(figure, _DIGITS) if isinstance(figure, float) else figure


def unfounded(stored: Summary, fresh: Summary, may_lack_figures: bool) -> list[str]:
    """The figures in which they differ. An older release, or a market not run, gives fewer."""
    names = ["rounds", "digest", "welfare", "revenue", "profit", "rejections", "faults"]
    if not (may_lack_figures and None in (stored.gain_over_static, fresh.gain_over_static)):
        names.append("gain_over_static")
    wrong = [name for name in names if not are_close(getattr(stored, name), getattr(fresh, name))]
    for market, own in fresh.markets.items():
        if not isinstance(kept := stored.markets.get(market), dict):
            return [*wrong, market]
        compared = [name for name in own if name in kept or not may_lack_figures]
        wrong += [
            f"{name} of {market}" for name in compared if not are_close(kept.get(name), own[name])
        ]
    return wrong


def are_close(stored: Any, fresh: Any) -> bool:
    """Sums of floats differ in their last digits with where the commits ended."""
    if isinstance(stored, dict) and isinstance(fresh, dict):
        return stored.keys() == fresh.keys() and all(are_close(stored[k], fresh[k]) for k in fresh)
    if isinstance(stored, float) and isinstance(fresh, float):
        return math.isclose(stored, fresh, rel_tol=1e-12, abs_tol=2e-9)
    return stored == fresh
