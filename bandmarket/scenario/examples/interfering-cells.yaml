description: >-
  Five DVB cells in a ring, each disturbing the next, so that bands must really be assigned. Two of
  them are one single-frequency network. Winners pay VCG prices.
seed: 1
rounds: 48
round_minutes: 30
value_minutes: 30

geography:
  islands:
    - {name: A1, x_km: 0.0, y_km: 4.0}
    - {name: A2, x_km: 2.4, y_km: 3.2}
    - {name: B1, x_km: 3.8, y_km: 1.2}
    - {name: B2, x_km: 3.8, y_km: -1.2}
    - {name: C1, x_km: 2.4, y_km: -3.2, weight: 1.3}
    - {name: C2, x_km: 0.0, y_km: -4.0, weight: 1.3}
    - {name: D1, x_km: -2.4, y_km: -3.2}
    - {name: D2, x_km: -3.8, y_km: -1.2}
    - {name: E1, x_km: -3.8, y_km: 1.2, weight: 0.7}
    - {name: E2, x_km: -2.4, y_km: 3.2, weight: 0.7}

auction:
  bands: 5
  method: vcg
  cells:
    - {name: A, islands: [A1, A2], guard: [B1], sfn: north}
    - {name: B, islands: [B1, B2], guard: [C1], sfn: north}
    - {name: C, islands: [C1, C2], guard: [D1]}
    - {name: D, islands: [D1, D2], guard: [E1]}
    - {name: E, islands: [E1, E2], guard: [A1]}
  cdma:
    - {name: Office, terminals: 80, profile: business}
    - {name: Home, terminals: 50, profile: residential}
  dvb:
    - {name: Public, viewers: 150, programmes: 20}
    - {name: Private, viewers: 90, programmes: 12, cells: [C, D, E]}
