# All 450 generated instances of two, three and four echelons: at most 38 core-minutes of solving.
name: full-benchmark
inputs: ["forward:all"]
methods: [auto]
time_limit: 5
schedule: {cron: "0 4 1 * *", timezone: UTC}
