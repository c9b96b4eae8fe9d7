description: >-
  A combinatorial clock auction of 20-year licences in two bands, with a cap, a set-aside for an
  entrant, and an assignment round. Every number is invented.
seed: 1
currency: million EUR

award:
  format: cca
  term_years: 20
  increment: 0.1
  bands:
    - {name: 700 MHz, lots: 6, width_mhz: 10, points: 2, reserve_price: 40}
    - {name: 3.6 GHz, lots: 12, width_mhz: 10, reserve_price: 10}
  caps: [{bands: [700 MHz], most_lots: 3}]
  set_asides: [{bands: [3.6 GHz], lots: 2, bidders: [Dawn, Echo]}]
  # A list has what a first lot adds, a second, and so on.
  bidders:
    - name: Amber
      values: {700 MHz: [210, 160, 90], 3.6 GHz: [70, 62, 51, 40, 28, 15]}
      position_values: {3.6 GHz: [3, 3, 2, 2, 1, 1]}
    - name: Blue
      values: {700 MHz: [190, 140, 70], 3.6 GHz: [66, 55, 47, 33, 21]}
      position_values: {3.6 GHz: [2, 2, 2, 1]}
    - name: Coral
      values: {700 MHz: [150, 105, 55], 3.6 GHz: [58, 44, 30, 18]}
    - name: Dawn
      values: {700 MHz: [60], 3.6 GHz: [24, 20, 12]}
      packages: [{lots: {700 MHz: 1, 3.6 GHz: 2}, value: 175}]
    - name: Echo
      values: {3.6 GHz: [22, 16]}
