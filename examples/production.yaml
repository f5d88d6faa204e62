name: production
inputs: [production]
methods: [auto, ga, sa]
time_limit: 30
scenarios:
  - name: fewer-defects
    edits:
      - {table: production, column: defect_share, scale: 0.5}
  - name: demand
    sweep: {table: demand, column: quantity, scale: [0.9, 1.15]}
  - name: shorter-cycle
    edits:
      - {setting: max_cycle, set: 1.5}
