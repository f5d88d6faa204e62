# The baseline problem of M. Yegül, "Blood supply network design" (2016), Appendix A. It costs 404,436.97.
model: routing
tiers: [dc, rbc, rtc, tc]
trips: 250
vehicles: 2
vehicle_capacity: 1000
disposal_rate: 0.1
lead_time: 0.003
