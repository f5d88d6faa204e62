"""The tables and settings of the inventory model. Demand, costs and times all refer to one period, such as a year."""

from pydantic import Field

from scnd_lib.tables.schema import Column, Table, amount
from scnd_lib.tables.settings import Settings
from scnd_lib.tables.vocabulary import BASELINE, DEMAND, LANES, PLAN_FLOWS, PLAN_SITES, SITES, site_reference

SUPPLIER, CENTRE, CUSTOMER = range(3)

_PRODUCT = Column("product", "text", "Which product. May be blank if there is only one.", refers_to="products")
_NO_CAPACITY = amount("capacity", "Must be blank: this model has no capacities.")

TABLES = (
    SITES.extended(
        _NO_CAPACITY,
        amount("lead_time", "Periods from a centre's order to its arrival. Two days in a year: 0.0055."),
        amount("order_cost", "Paid by a centre for each order, whatever is in it: the major ordering cost."),
        Column("home", "text", "The customer that a centre must serve when open: its own city.", refers_to="sites"),
    ),
    DEMAND.extended(_PRODUCT, amount("deviation", "Standard deviation of a period's demand. Variances add up.")),
    Table(
        "products",
        "The items that centres stock.",
        (
            Column("id", "text", "The product's own id.", required=True),
            Column(
                "holding_cost",
                "number",
                "Cost of holding a unit for a period.",
                required=True,
                minimum=0,
                excludes_minimum=True,
            ),
            Column(
                "service_level",
                "number",
                "Chance that a centre does not run out during a lead time, such as 0.975.",
                required=True,
                minimum=0,
                maximum=1,
                excludes_minimum=True,
                excludes_maximum=True,
            ),
            amount("order_cost", "Paid for each order that includes the product: the minor ordering cost."),
            amount("weight", "Factor on the product's transport costs. Blank: 1."),
        ),
        key=("id",),
        required=True,
    ),
    Table(
        "site_products",
        "Minor ordering costs that differ by centre.",
        (
            site_reference("site", "A centre."),
            Column("product", "text", "Which product.", required=True, refers_to="products"),
            amount("order_cost", "Replaces the product's `order_cost` at this centre."),
        ),
        key=("site", "product"),
    ),
    LANES.extended(_NO_CAPACITY, Column("product", "text", "Must be blank: every product uses every lane.")),
    BASELINE.extended(_PRODUCT),
)
PLAN_TABLES = (PLAN_SITES, PLAN_FLOWS.extended(_PRODUCT))


class InventorySettings(Settings):
    tiers: tuple[str, ...] = Field(
        min_length=3, max_length=3, description="Names of the supplier's, the centres' and the customers' tier."
    )
