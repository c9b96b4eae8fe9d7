description: >-
  Three operators' stations bid for GSM, CDMA and W-CDMA channels, with super-channels and packages.
seed: 1
rounds: 48
round_minutes: 30
value_minutes: 30

stations:
  band_khz: 15000
  channel_types:
    gsm: {width_khz: 200, circuits: 7}
    cdma: {width_khz: 1250, circuits: 45}
    wcdma: {width_khz: 5000, circuits: 190}
  interference: {model: pairwise, distance: 1.2}
  side_km: 5
  reserve_price_per_mhz: 0.2
  work_limit: 0.01
  operators:
    - name: Alder
      stations: 15
      load_erlangs: {gsm: 40}
      profile: business
      packages: {channel_type: gsm, stations: 3}
    - name: Birch
      stations: 12
      load_erlangs: {gsm: 10, cdma: 90}
      profile: residential
      super_channels: {channel_type: cdma, channels: 2}
    - name: Cedar
      stations: 10
      load_erlangs: {wcdma: 220}
      profile: evening
      value_per_erlang: 0.12
