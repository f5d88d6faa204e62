# Today's five centres against the best network, and against one that is placed with no regard to stock.
name: inventory
inputs: [inventory]
methods: [auto, p-median]
time_limit: 30
scenarios:
  - name: centres
    sweep: {setting: max_open.dc, set: [1, 2, 3]}
  - name: two-changes
    edits: [{setting: max_changes, set: 2}]
  - name: within-350-km
    edits: [{setting: max_distance.dc, set: 350}]
  - name: service-level
    sweep: {table: products, column: service_level, set: [0.9, 0.999]}
