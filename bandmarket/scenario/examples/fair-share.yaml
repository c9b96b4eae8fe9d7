description: >-
  Homes and shops sense which of 12 open channels the incumbents leave free, and are given
  proportionally fair shares of them.
seed: 1
rounds: 24
round_minutes: 60
value_minutes: 60

geography:
  count: 7

fair_share:
  channels: 12
  channel_mbps: 10
  method: proportional
  minimum: 5
  conflict_distance_km: 0.7
  occupancy: 0.4
  users:
    - {name: home, count: 14, link_quality: 0.5, false_alarm: 0.05, missed_detection: 0.01}
    - {name: shop, count: 4, willingness_to_pay: 2}
