description: >-
  All five markets at once, each on its own band. The merit award sets what the primary operators
  hold, and they lease from that.
seed: 1
rounds: 24
round_minutes: 60
value_minutes: 60

geography:
  count: 7

auction:
  bands: 6
  cdma:
    - {name: Office, terminals: 80, profile: business}
    - {name: Home, terminals: 55, profile: residential}
  dvb:
    - {name: CityTV, viewers: 130, programmes: 24}

leasing:
  band_types: [800 MHz]
  sharing: reclaim
  pno:
    - {name: North, holdings: merit, channels: 24, load: 10}
    - {name: South, holdings: merit, channels: 24, load: 8}
  sno:
    - {name: Dart, load: 8, strategy: forecasting}
    - {name: Echo, load: 6, budget: 40, strategy: max-profit}

stations:
  band_khz: 10000
  channel_types:
    gsm: {width_khz: 200, circuits: 7}
    cdma: {width_khz: 1250, circuits: 45}
  interference: {model: pairwise, distance: 1.2}
  side_km: 3
  work_limit: 0.01
  operators:
    - {name: Alder, stations: 8, load_erlangs: {gsm: 60}, profile: business}
    - {name: Birch, stations: 6, load_erlangs: {cdma: 110}, profile: residential}

fair_share:
  channels: 8
  channel_mbps: 10
  method: max-min
  conflict_distance_km: 0.7
  occupancy: 0.3
  users:
    - {name: hotspot, count: 8}

merit:
  term_rounds: 8
  packets: {800 MHz: 7}
  channels_per_packet: 8
  criteria: {coverage: 0.6, competition: 0.4}
  scores:
    coverage: {North: 0.7, South: 0.3}
    competition: {North: 0.35, South: 0.65}
  licensees:
    - {name: North, required: 2, expected: 4}
    - {name: South, required: 2, expected: 4}
