# Redesigns the bundled example each Monday. Point `inputs` at your own tables, and `out` at your bucket.
name: weekly-redesign
inputs: [example]
methods: [auto]
time_limit: 60
scenarios:
  - name: demand
    sweep: {table: demand, column: quantity, scale: [0.9, 1.1]}
schedule: {cron: "0 2 * * 1", timezone: Europe/Berlin}
