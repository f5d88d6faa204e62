"""The tables and settings of the routing model."""

from dataclasses import replace

from pydantic import Field, NonNegativeInt

from scnd_lib.tables.schema import Column, Table, amount
from scnd_lib.tables.settings import Amount, Settings
from scnd_lib.tables.vocabulary import DEMAND, LANES, LEVELS, PLAN_FLOWS, PLAN_SITES, SITES, site_reference

TABLES = (
    SITES.extended(
        amount("holding_cost", "At a centre: cost of holding one unit for a year."),
        amount("order_cost", "At a centre: cost of placing one order."),
    ),
    DEMAND.extended(
        amount("quantity", "Units to deliver in a year.", required=True),
        amount("deviation", "Standard deviation of a year's demand. Variances add up."),
    ),
    replace(
        LANES.without("capacity", "product").extended(
            amount("unit_cost", "Upstream of the centres: cost for each unit. Blank: `rate` × distance."),
            amount("trip_cost", "On routes: cost of driving the leg once. Blank: `trip_rate` × distance."),
        ),
        doc="Supply lanes, and the legs of routes. If any lane is listed between two tiers, or between two customers, "
        "only the listed ones exist there. A leg that is listed one way only is the same the other way.",
    ),
    LEVELS,
)

PLAN_TABLES = (
    PLAN_SITES.extended(Column("level", "text", "The size that is built. Blank: the cheapest that fits.")),
    replace(PLAN_FLOWS, doc="What moves upstream of the centres. Rows into the last tier are not read."),
    Table(
        "routes",
        "One row for each leg of each route, from its centre and back to it.",
        (
            Column("route", "text", "The route's name.", required=True),
            Column("stop", "number", "The leg's place in the route.", required=True),
            site_reference("origin", "Where the leg starts."),
            site_reference("destination", "Where it ends."),
        ),
        key=("route", "stop"),
    ),
)


class RoutingSettings(Settings):
    tiers: tuple[str, ...] = Field(
        min_length=2,
        max_length=4,
        description="Names of [donors, [hubs,]] centres and customers, upstream first. Routes join the last two.",
    )
    rate: Amount | dict[str, Amount] | None = Field(
        None, description="Cost for each unit and distance upstream of the centres; one value, or one by origin tier."
    )
    trip_rate: Amount = Field(1.0, description="Cost for each distance that a vehicle drives.")
    trips: Amount = Field(1.0, description="How often each route is driven in a year.")
    vehicles: NonNegativeInt | None = Field(None, description="Most routes, over all centres.")
    vehicle_capacity: Amount | None = Field(None, description="Most units on one trip.")
    route_cost: Amount = Field(0.0, description="Yearly fixed cost of each route.")
    disposal_rate: Amount = Field(0.0, description="Units that a hub discards for each unit that it sends on.")
    lead_time: Amount = Field(0.0, description="Years from a centre's order to its delivery.")
    service_level: float = Field(
        0.95, ge=0.5, lt=1, description="Chance that a centre's stock lasts through the lead time."
    )
    shelf_life: Amount | None = Field(None, description="Days. An order that lasts longer gets a warning.")

    def joins(self, origin_tier: int, destination_tier: int) -> bool:
        """Vehicles also drive between customers, and back to a centre."""
        last = len(self.tiers) - 1
        return super().joins(origin_tier, destination_tier) or (origin_tier == last and destination_tier >= last - 1)
