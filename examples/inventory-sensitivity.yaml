# The sensitivity study of Balçık (2003, §5.3). A name such as weights-x2-x10 gives the weight on
# transport rates, then the weight on holding costs.
name: inventory-sensitivity
inputs: ["inventory:81"]
methods: [auto]
time_limit: 30
scenarios:
  - name: weights
    sweep:
      - {setting: rate, scale: [0.5]}
      - {table: products, column: holding_cost, scale: [0.5, 1, 2, 5, 7.5, 12.5, 25]}
  - name: weights
    sweep:
      - {setting: rate, scale: [1]}
      - {table: products, column: holding_cost, scale: [0.5, 1, 2, 5, 15, 25, 50]}
  - name: weights
    sweep:
      - {setting: rate, scale: [2]}
      - {table: products, column: holding_cost, scale: [0.5, 1, 2, 5, 10, 30, 50, 100]}
  - name: weights
    sweep:
      - {setting: rate, scale: [5]}
      - {table: products, column: holding_cost, scale: [0.5, 1, 2, 5, 25, 75, 125, 250]}
  # The thesis redraws ordering costs at about an eighth of their size.
  - name: low-ordering-cost
    edits:
      - {table: sites, column: order_cost, scale: 0.125}
      - {table: site_products, column: order_cost, scale: 0.125}
    sweep: {table: products, column: holding_cost, scale: [1, 15, 25]}
  # Coefficients of variation fall from 0.2, 0.4, 0.4 and 0.5 to 0.03, 0.05, 0.05 and 0.06.
  - name: low-variance
    edits:
      - {table: demand, column: deviation, where: {product: item1}, scale: 0.15}
      - {table: demand, column: deviation, where: {product: [item2, item3]}, scale: 0.125}
      - {table: demand, column: deviation, where: {product: item4}, scale: 0.12}
    sweep: {table: products, column: holding_cost, scale: [1, 15, 25, 50]}
