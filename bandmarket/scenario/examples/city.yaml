description: >-
  A day in a city. CDMA networks and a DVB network bid for bands, while primary operators lease
  spare channels to secondary ones.
seed: 1
rounds: 96
round_minutes: 15

geography:
  layout: hexagonal
  count: 37
  spacing_km: 1
  centre_weight: 1.6

auction:
  bands: 8
  method: vickrey
  cell_layout: {radius_km: 2, guard_km: 0.7}
  cdma:
    - {name: Office, terminals: 75, profile: business}
    - {name: Home, terminals: 55, profile: residential}
    - {name: Budget, terminals: 45, profile: business, willingness_to_pay: 0.008}
  dvb:
    - {name: CityTV, viewers: 160, profile: evening, programmes: 32}

leasing:
  sharing: reclaim
  pno:
    - {name: North, channels: 30, load: 10, value_per_erlang: 80}
    - {name: South, channels: 26, load: 8, quality: 0.8}
  sno:
    - {name: Dart, load: 7, strategy: min-cost}
    - {name: Echo, load: 6, budget: 40, strategy: max-profit}
