"""From the end of the bidding to the start of the markets that follow it."""

from bandmarket.common.errors import RunError, suggest
from bandmarket.common.money import MICRO
from bandmarket.markets.handover import Handover
from bandmarket.markets.plan import Plan
from bandmarket.results.batch import Checkpoint
from bandmarket.results.summary import summarise


def handover_of(plan: Plan, end: Checkpoint) -> Handover:
    """`plan` is that of the bidding, which has closed at `end`."""
    ((name, market),) = plan.markets.items()
    totals, scenario = end.totals["markets"][name], plan.scenario
    holdings = market.hand_over(totals["own"])
    agents = {agent for stage in plan.stages for agent in stage.world.agents}
    for holding in holdings:
        if holding.agent not in agents:
            fault = f"nobody of that name can hold: {suggest(holding.agent, sorted(agents))}"
        elif holding.spectrum not in market.spectrum:
            fault = "is not in its `spectrum`"
        elif len(holding.lots) != len(plan.world.islands) or min(holding.lots) < 0:
            fault = "must have a number of lots, 0 or more, for each island"
        else:
            continue
        raise RunError(
            f"the market {name} hands {holding.agent} the band {holding.spectrum.name}, "
            f"which {fault}"
        )
    charges = (totals["charges"] / MICRO).tolist()
    return Handover(
        market=name,
        digest=end.digest,
        term_minutes=market.term_minutes or scenario.rounds * scenario.round_minutes,
        holdings=tuple(holdings),
        charges=dict(zip(plan.world.agents, charges, strict=False)),
        summary=summarise(plan, end).to_dict(),
    )
