description: >-
  A day in a city. CDMA networks and a DVB network bid for bands, while primary operators lease
  spare channels to secondary ones.
seed: 1
rounds: 96
round_minutes: 15
value_minutes: 15

geography:
  layout: hexagonal
  count: 37
  spacing_km: 1
  centre_weight: 1.6

auction:
  bands: 6
  method: vickrey
  cell_layout: {radius_km: 1, spacing_km: 2.1}
  cdma:
    - {name: Office, terminals: 100, profile: business, willingness_to_pay: 0.2}
    - {name: Home, terminals: 50, profile: residential, willingness_to_pay: 0.2}
    - {name: Budget, terminals: 45, profile: business, willingness_to_pay: 0.16}
  dvb:
    - name: CityTV
      viewers: 200
      profile: evening
      programmes: 24
      popularity_exponent: 0.4
      willingness_to_pay: 0.2

leasing:
  sharing: reclaim
  pno:
    - {name: North, channels: 30, load: 10}
    - {name: South, channels: 26, load: 8, quality: 0.8}
  sno:
    - {name: Dart, load: 7, strategy: min-cost}
    - {name: Echo, load: 6, budget: 40, strategy: max-profit}
