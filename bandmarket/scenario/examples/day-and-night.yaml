description: >-
  Leasing beats every fixed split here, because one operator is busy in the evening and the others
  by day, and the same channels serve both peaks.
value_minutes: 15
geography: {count: 19, centre_weight: 1.5}
leasing:
  band_types: [1800 MHz]
  # 48 channels would not carry both peaks at once, so a fixed split must fail one of them.
  pno:
    - {name: Homes, channels: 44, load: 30, profile: evening}
  sno:
    - {name: Offices, channels: 2, load: 18, profile: business, strategy: marginal}
    - name: Depots
      channels: 2
      load: 10
      profile: business
      strategy: {name: forecasting, rule: marginal}
