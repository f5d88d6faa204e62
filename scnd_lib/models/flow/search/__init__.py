"""The search and bounds behind `auto` for one product with split deliveries."""
