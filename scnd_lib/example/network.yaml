# A made-up European manufacturer. Quantities are pallets a year, and costs are euros a year.
# City names, coordinates and the populations behind the demand: GeoNames (geonames.org), CC BY 4.0.
model: flow
tiers: [plant, dc, customer]
# For each pallet and km: full trucks from the plants, part loads from the centres.
rate: {plant: 0.045, dc: 0.16}
circuity: 1.25
