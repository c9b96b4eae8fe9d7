description: SNOs lease spare channels from PNOs, whose own bursts may take the channels back.
value_minutes: 15
geography: {count: 19, centre_weight: 1.5}
leasing:
  sharing: reclaim
  pno:
    - {name: Alder, burstiness: 0.3}
    - {name: Birch, burstiness: 0.3, strategy: undercutting}
  sno:
    - {name: Cedar}
    - {name: Damson, strategy: max-profit, budget: 60}
    - {name: Elm, strategy: forecasting}
