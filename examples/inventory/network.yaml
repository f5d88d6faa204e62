# An invented spare-parts network in Spain and Portugal. The period is a year.
model: inventory
tiers: [plant, dc, store]
rate: {plant: 0.001, dc: 0.006}
circuity: 1.25
