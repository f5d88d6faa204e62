# A bicycle maker: three products, two plants with a choice of sizes, and each city served by one warehouse.
name: multi-product
inputs: [multi-product]
methods: [auto]
time_limit: 30
scenarios:
  - name: e-bikes
    sweep: {table: demand, column: quantity, where: {product: e-bike}, scale: [1.25, 1.5]}
  - name: split-deliveries
    edits: [{setting: single_source, set: false}]
  - name: three-warehouses
    edits: [{setting: min_open.warehouse, set: 3}]
