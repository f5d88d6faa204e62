# Made-up figures at real towns. Quantities are units of blood a year, and distances are km.
model: routing
tiers: [donation, blood_centre, transfusion_centre, hospital]
circuity: 1.3
rate: 0.02
trip_rate: 0.9
trips: 300
vehicles: 6
vehicle_capacity: 70
route_cost: 18000
disposal_rate: 0.1
lead_time: 0.005
service_level: 0.98
shelf_life: 42
