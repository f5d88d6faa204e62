name: blood-supply
inputs: [blood-supply]
methods: [auto, hh3]
time_limit: 20
scenarios:
  - name: more-demand
    edits:
      - {table: demand, column: quantity, scale: 1.15}
  - name: one-change
    edits:
      - {setting: max_changes, set: 1}
  - name: trip-rate
    sweep: {setting: trip_rate, scale: [0.7, 1.5]}
