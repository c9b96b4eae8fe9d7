"""The rules of each format. They know nothing of agents, and draw only from the key they are given.

An award is driven like this, with the types of `bandmarket.common.award`:

    auction = open_auction(rulebook, key)       # from `formats`; the rulebook is from `terms`
    while auction.phase != Phase.OVER:          # at most `rulebook.longest` rounds
        auction.announcement()                  # for everyone
        auction.standing(bidder)                # for that bidder alone
        bids = ...                              # Demands, Packages or Positions, by the phase
        auction.objections(bids)                # masks of the rows that break a rule, with reasons
        auction.play(bids)                      # it leaves those rows out; None is no bids at all
    auction.outcome()                           # who has won what, and pays what

`save()` gives the state between rounds, fit for `pack_state`, and `restore()` takes it back.
`auction.demand` is the last round's total demand by product, whatever bidders are told of it.

A rejected bid counts as a missing one. Under `smra` that is no new bid, under `clock` a request to
drop every lot, and under `cca` the empty package. In a sealed round it is no offer.

`check.violations` judges the rounds and the outcome with none of the code that made them.
`markets/award/playing.py` drives an award with its bidders, each a `Mind` and a strategy.
"""
