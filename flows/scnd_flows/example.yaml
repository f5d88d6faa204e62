# What `scnd run` does with no input. The example marks its `existing` sites, so today's network is priced too.
name: example
inputs: [example]
methods: [auto, exact, ga, hha]
time_limit: 4
scenarios:
  - name: demand
    sweep: {table: demand, column: quantity, scale: [0.8, 1.2]}
  - name: centres
    sweep: {setting: max_open.dc, set: [5, 6]}
  - name: dearer-transport
    edits: [{setting: rate, scale: 1.3}]
