"""Each operator's blocking in one cell after a trade."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError
from bandmarket.common.streams import generator
from bandmarket.common.validation import Name, Schema, require_known, require_unique
from bandmarket.markets.problem import Problem
from bandmarket.radio.overflow.cell import SharedCell, TooLargeError

Channels = Annotated[int, Field(ge=0, le=10**9)]
Load = Annotated[float, Field(ge=0, le=1e9)]

_MOST_OPERATORS = 1000
_MOST_POINTS = 10_000


class Operator(Schema):
    name: Name
    """The operator's name."""
    channels: Channels
    """Channels that only this operator uses."""
    load: Load
    """Offered load in erlangs: arrival rate over service rate."""
    service_rate: float = Field(1.0, ge=1e-9, le=1e9)
    """One over the mean length of a call. Only `chain` and `simulate` depend on it."""


class Sno(Operator):
    leased: Channels | None = None
    """The most shared channels that it may hold at once; by default, all of them."""


class Pno(Operator):
    shared: Channels = 0
    """Channels, beyond `channels`, that it has leased out and may still use when they are free."""


class LoadPeriod(Schema):
    duration: float = Field(gt=0, le=1e9)
    """In the unit of time of the service rates."""
    load: dict[Name, Load] = Field(default_factory=dict)
    """Erlangs by operator. One that is left out offers its usual `load`."""


class BlockingProblem(Problem):
    methods: ClassVar[tuple[str, ...]] = ("repacked", "chain", "printed", "simulate")

    snos: list[Sno] = Field(default_factory=list, max_length=_MOST_OPERATORS)
    """Secondary operators."""
    pnos: list[Pno] = Field(default_factory=list, max_length=_MOST_OPERATORS)
    """Primary operators, in the order in which an SNO's calls try their shared channels."""
    calls: int = Field(1_000_000, ge=1000, le=100_000_000)
    """The fewest calls that `simulate` follows."""
    periods: list[LoadPeriod] = Field(default_factory=list, max_length=1000)
    """Loads that follow one another, for blocking over time. They make `chain` the method."""
    start: Literal["steady", "empty"] = "steady"
    """The state before the first period: steady at the usual loads, or with no calls."""
    points: int = Field(1, ge=1, le=_MOST_POINTS)
    """How many evenly spaced times to report in each period."""

    @model_validator(mode="before")
    @classmethod
    def _follow_periods_by_chain(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("periods") and not given.get("method"):
            return {**given, "method": "chain"}
        return given

    @model_validator(mode="after")
    def _check_operators(self) -> Self:
        if not self._operators:
            raise ValueError("there are no operators; list some under snos or pnos")
        names = [operator.name for operator in self._operators]
        require_unique(names, "operator")
        require_known((name for period in self.periods for name in period.load), names, "operator")
        if len(self.periods) * self.points > _MOST_POINTS:
            raise ValueError(f"points: at most {_MOST_POINTS:,} over all periods; ask for fewer")
        return self

    @property
    def _operators(self) -> list[Operator]:
        return [*self.snos, *self.pnos]

    def cell(self) -> SharedCell:
        pools = [pno.shared for pno in self.pnos]
        leased = [sum(pools) if sno.leased is None else sno.leased for sno in self.snos]
        return SharedCell(
            is_pno=np.arange(len(self._operators)) >= len(self.snos),
            channels=np.array([operator.channels for operator in self._operators], np.int64),
            reach=np.array(leased + pools, np.int64),
            load=np.array([operator.load for operator in self._operators], np.float64),
            service_rate=np.array([each.service_rate for each in self._operators], np.float64),
        )

    def solve(self, method: str) -> dict[str, Any]:
        if self.periods and method != "chain":
            raise InputError(f"{method!r} gives a steady state; use 'chain', or remove periods")
        solvers = {
            "repacked": self._repacked,
            "chain": self._over_time if self.periods else self._chain,
            "printed": self._printed,
            "simulate": self._simulate,
        }
        try:
            return solvers[method](self.cell())
        except TooLargeError as error:
            raise InputError(str(error)) from None

    def _by_name(self, figures: Floats) -> dict[str, float]:
        names = [operator.name for operator in self._operators]
        return dict(zip(names, figures.tolist(), strict=True))

    def _repacked(self, cell: SharedCell) -> dict[str, Any]:
        from bandmarket.radio.overflow.repacked import repacked_blocking

        result: dict[str, Any] = {"blocking": self._by_name(repacked_blocking(cell))}
        if cell.shared:
            result["warnings"] = [
                "'repacked' lets calls move between channels, which usually loses fewer of them "
                "than the paper's rule does; judge a target by 'chain' or 'simulate'"
            ]
        return result

    def _chain(self, cell: SharedCell) -> dict[str, Any]:
        from bandmarket.radio.overflow.chain import chain_blocking

        return {"blocking": self._by_name(chain_blocking(cell))}

    def _over_time(self, cell: SharedCell) -> dict[str, Any]:
        from bandmarket.radio.overflow.chain import Period, blocking_over_time

        usual = self._by_name(cell.load)
        periods = [
            Period(period.duration, np.array(list((usual | period.load).values())))
            for period in self.periods
        ]
        times, blocking = blocking_over_time(
            cell, periods, self.points, start_empty=self.start == "empty"
        )
        return {
            "blocking": self._by_name(blocking[-1]),
            "over_time": [
                {"time": time, "operator": name, "blocking": figure}
                for time, figures in zip(times.tolist(), blocking, strict=True)
                for name, figure in self._by_name(figures).items()
            ],
        }

    def _printed(self, cell: SharedCell) -> dict[str, Any]:
        from bandmarket.radio.overflow.printed import printed_blocking

        return {
            "blocking": self._by_name(printed_blocking(cell)),
            "warnings": [
                "the printed formula counts states more than once and is for replication only; "
                "use 'chain' or 'repacked' for true blocking"
            ],
        }

    def _simulate(self, cell: SharedCell) -> dict[str, Any]:
        from bandmarket.radio.overflow.simulate import CONFIDENCE, simulated_blocking

        estimate = simulated_blocking(cell, self.calls, generator(self.seed, "blocking"))
        return {
            "blocking": self._by_name(estimate.blocking),
            "low": self._by_name(estimate.low),
            "high": self._by_name(estimate.high),
            "confidence": CONFIDENCE,
            "calls": estimate.calls,
        }
