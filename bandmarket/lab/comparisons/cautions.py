"""What keeps cases from being compared, and what a reader of their differences must know."""

from collections.abc import Iterator, Sequence

from bandmarket.common.errors import InputError
from bandmarket.lab.cases import was_cut_short
from bandmarket.lab.comparisons.differences import Runs
from bandmarket.markets.schema import Scenario
from bandmarket.reports.words import duration
from bandmarket.scenario.clock import MINUTES_PER_YEAR, is_whole_days


def require_comparable(cases: Sequence[Runs]) -> None:
    base = cases[0].scenario
    for name, scenario, _ in cases[1:]:
        if len({base.currency, scenario.currency} - {None}) > 1:
            raise InputError(
                f"{name} is in {scenario.currency}, and the base in {base.currency}; "
                "give them one currency"
            )
        if bool(award_term(scenario)) != bool(award_term(base)):
            raise InputError(
                f"of {name} and the base, one is an award alone, whose totals are for its whole "
                "term, and the other's are for the rounds that are run; to see the award at work, "
                "add the other's market to it with nothing on sale, as in the example town-award"
            )


def award_term(scenario: Scenario) -> float | None:
    """In minutes, if it has only an award, whose totals are then for that long."""
    is_alone = len(scenario.sections) + len(scenario.markets) == 1
    return scenario.award.term_years * MINUTES_PER_YEAR if scenario.award and is_alone else None


def cautions(cases: Sequence[Runs]) -> Iterator[str]:
    """The first case is the base."""
    base = cases[0]._replace(name="the base")
    for case in cases[1:]:
        yield from _against_the_base(case, base)
    for name, scenario, by_seed in (base, *cases[1:]):
        if stopped := sum(map(was_cut_short, by_seed.values())):
            yield (
                f"in {name}, award.most_rounds stopped the bidding on {stopped} of the seeds, "
                "which holds its prices down"
            )
        if _rent_is_for_other_hours(scenario):
            yield (
                f"in {name}, the run ends within a licence, whose rent is also for hours of the "
                "day that were not simulated, so its prices and profits can mislead"
            )
    if len(base.by_seed) == 1:
        yield "one seed gives no interval, so any difference may be chance"
    auction, minutes = base.scenario.auction, base.scenario.rounds * base.scenario.round_minutes
    if auction and auction.bands and not is_whole_days(minutes):
        yield (
            f"the runs cover {_hours(base.scenario)} and not whole days, so their prices for a "
            "year are as if every hour were like those"
        )


def _against_the_base(case: Runs, base: Runs) -> Iterator[str]:
    (name, own, by_seed), usual = case, base.scenario
    if _hours(own) != _hours(usual):
        yield (
            f"{name} covers {_hours(own)} and the base {_hours(usual)}, "
            "so their figures are not for the same time"
        )
    if own.round_minutes != usual.round_minutes:
        yield (
            f"{name} has rounds of {own.round_minutes:g} minutes and the base of "
            f"{usual.round_minutes:g}, so their prices for a round cannot be compared"
        )
    if own.currency != usual.currency:
        yield (
            f"{'the base' if own.currency else name} names no currency, so its money is taken "
            f"to be {own.currency or usual.currency}"
        )
    if all(run["digest"] == base.by_seed[seed]["digest"] for seed, run in by_seed.items()):
        yield f"{name} led to the very same trades as the base"


def _hours(scenario: Scenario) -> str:
    if term := award_term(scenario):
        return duration(term)
    length = scenario.rounds * scenario.round_minutes / 60
    return f"{length:g} hour{'s' * (length != 1)} from hour {scenario.start_hour:g}"


def _rent_is_for_other_hours(scenario: Scenario) -> bool:
    """A rent is a mean over its term, and whole days of a long term are a fair sample of that."""
    if not (scenario.auction and scenario.auction.bands):
        return False
    term, minutes = scenario.auction.term_rounds, scenario.round_minutes
    last = scenario.rounds % term
    return bool(last) and not (is_whole_days(last * minutes) and is_whole_days(term * minutes))
