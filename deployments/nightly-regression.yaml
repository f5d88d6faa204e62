# Catches a release of scnd or of a solver that does worse. Generated inputs never change, and an iteration
# limit makes the plans repeatable, so the rules can be strict.
name: nightly-regression
inputs: ["forward:2ech-1..5", "forward:3ech-1..5", "forward:4ech-1..5"]
methods: [auto, exact, ga, hha]
iterations: 2000
time_limit: 120
regression: {cost_pct: 0.05, gap_points: 0.1}
schedule: {cron: "0 3 * * *", timezone: UTC}
