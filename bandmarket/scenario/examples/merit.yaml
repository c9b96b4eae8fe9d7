description: >-
  Three judged criteria decide who holds two bands for a term. A newcomer's needs grow, and move
  the award from one term to the next.
seed: 1
rounds: 96
round_minutes: 1440
value_minutes: 1440

merit:
  term_rounds: 32
  packets: {low: 24, high: 30}
  criteria:
    items: [coverage, competition, innovation]
    judges:
      engineering: [[3, 4], [2]]
      economics: [[1/2, 2], [3]]
  scores:
    coverage: [[2, 5, 4], [3, 2], [1/2]]
    competition: {North: 0.1, South: 0.15, Newcomer: 0.5, Rural: 0.25}
    innovation: [[1, 1/3, 2], [1/3, 2], [5]]
  licensees:
    - {name: North, required: 8, expected: {low: 12, high: 14}, packet_value: 1.2}
    - {name: South, required: 6, expected: {low: 10, high: 12}, packet_value: 1}
    - {name: Newcomer, required: 3, expected: {low: 4, high: 6}, growth: 0.5, packet_value: 0.9}
    - {name: Rural, required: 4, expected: {low: 6}, packet_value: 0.7}
