# Three plants make pumps, valves and motors for ten European cities. Costs and rates are made up.
# The unit of time is a week.
model: production
tiers: [plant, dc, customer]
rate: {plant: 0.004, dc: 0.012}
circuity: 1.25
max_cycle: 2
