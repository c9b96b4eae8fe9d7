description: >-
  The example `town`, with 40 MHz sold for 15 years in a clock auction, and the other 20 MHz
  auctioned round by round. Bidders do not foresee that second chance, so they may pay too much.
seed: 1
rounds: 96
round_minutes: 15
value_minutes: 15
currency: EUR

geography: {layout: hexagonal, count: 7, spacing_km: 1.5}

# Each island is a zone, the centre first. People live round it, and work in it.
population:
  people: [6000, 9000, 9000, 9000, 9000, 9000, 9000]
  activities:
    homes: {profile: residential, share: 0.7}
    offices: {profile: business, share: 0.3, weights: [12, 3, 1, 1, 1, 1, 1]}

# The bidders have no values of their own, so they bid what the lots would earn their networks.
award:
  format: clock
  term_years: 15
  bands:
    - {name: 3.5 GHz, lots: 4, width_mhz: 10, start_price: 50000}
  bidders: [{name: Amber}, {name: Blue}, {name: Coral}, {name: Dawn}]

auction:
  bands: 2
  band_khz: 10000
  carrier_mhz: 3500
  method: vcg
  nr:
    - name: Amber
      sites: 28
      market_share: {homes: 0.3, offices: 0.55}
      holdings: [{carrier_mhz: 800, mhz: 10}, {carrier_mhz: 1800, mhz: 15}]
    - name: Blue
      sites: 26
      market_share: {homes: 0.35, offices: 0.2}
      holdings: [{carrier_mhz: 800, mhz: 10}, {carrier_mhz: 1800, mhz: 15}]
    - name: Coral
      sites: 20
      market_share: {homes: 0.25, offices: 0.15}
      holdings: [{carrier_mhz: 800, mhz: 10}, {carrier_mhz: 1800, mhz: 10}]
    - name: Dawn
      sites: 12
      market_share: 0.1
      entrant: true
      holdings: [{carrier_mhz: 1800, mhz: 5}]
