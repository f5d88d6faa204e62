tiers: [supplier, plant, warehouse, customer]
rate: {supplier: 0.004, plant: 0.008, warehouse: 0.03}
circuity: 1.25
single_source: true
max_open: {warehouse: 4}
