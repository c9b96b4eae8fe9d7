"""Where a run's agents and brokers live."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace

from bandmarket.common.errors import InputError
from bandmarket.common.signals import terminating_as_before
from bandmarket.common.validation import require_known
from bandmarket.markets.plan import Plan
from bandmarket.results.batch import Checkpoint
from bandmarket.runtime.base import Runtime, place_seats
from bandmarket.runtime.cluster import connected
from bandmarket.runtime.local import LocalRuntime
from bandmarket.runtime.zones.cutting import cut_map
from bandmarket.runtime.zones.division import Division
from bandmarket.runtime.zones.local import LocalZones

_FEWEST_ACTORS_ALLOWED = 8


@dataclass(frozen=True)
class Hosting:
    """Where a run's agents live."""

    runtime: str = "ray"
    address: str | None = None
    actors: int | None = None
    zones: int | None = None

    def __post_init__(self) -> None:
        require_known([self.runtime], ("ray", "local"), "runtime")
        if self.address and self.runtime == "local":
            raise InputError("--address names a Ray cluster; drop it, or drop --runtime local")
        for name, count in (("actors", self.actors), ("zones", self.zones)):
            if count is not None and count < 1:
                raise InputError(f"--{name} must be at least 1, not {count}")

    def ready(self) -> AbstractContextManager[None]:
        if self.runtime == "local":
            return nullcontext()
        return terminating_as_before(connected(self.address))

    def runtime_for(
        self, plan: Plan, start: Checkpoint, stores: bool = True
    ) -> tuple[Runtime, dict[str, str]]:
        """Also, by market, what keeps it from being split into the zones that were wanted."""
        start = replace(start, digest=start.digest or plan.first_digest)
        if self.runtime == "local":
            cut = cut_map(plan, self.zones, cpus=1)
            if not cut.zone_of_island:
                return LocalRuntime(plan, start, self.actors, stores), cut.unsplit
            division = Division(plan, cut, self.actors or 1)
            return LocalZones(plan, division, start, stores), cut.unsplit
        from bandmarket.runtime.on_ray import RayRuntime
        from bandmarket.runtime.placement import usable_cpus
        from bandmarket.runtime.zones.on_ray import RayZones

        cpus = usable_cpus()
        cut = cut_map(plan, self.zones, min(cpus, self.actors or cpus))
        if not cut.zone_of_island:
            placement = place_seats(plan, self.actors or max(_FEWEST_ACTORS_ALLOWED, 2 * cpus))
            return RayRuntime(plan, start, placement), cut.unsplit
        # Where even zones keep every CPU busy, agents are best placed in their zone's own process.
        is_even = cut.unsplit.keys().isdisjoint(cut.zone_of_island)
        is_full = min(own.max() + 1 for own in cut.zone_of_island.values()) >= cpus
        with_residents = is_even and is_full and not self.actors
        division = Division(plan, cut, self.actors or 2 * cpus, with_residents)
        return RayZones(plan, division, start, stores), cut.unsplit
