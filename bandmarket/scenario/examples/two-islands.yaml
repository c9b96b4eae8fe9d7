description: >-
  The auction paper's map: two CDMA networks on two islands, under one DVB cell, with three bands.
seed: 1
rounds: 96
round_minutes: 15
value_minutes: 15

geography:
  islands:
    - {name: W1, x_km: 0, y_km: 0}
    - {name: W2, x_km: 1, y_km: 0, weight: 0.8}

auction:
  bands: 3
  cells:
    - {name: W, islands: [W1, W2]}
  cdma:
    - {name: C1, terminals: 70, profile: business}
    - {name: C2, terminals: 60, profile: business}
  dvb:
    - {name: D1, viewers: 90, profile: evening, programmes: 12}
