"""The tables and settings of the flow model."""

from pydantic import Field

from scnd_lib.tables.schema import Column, Table, amount
from scnd_lib.tables.settings import Settings
from scnd_lib.tables.vocabulary import BASELINE, DEMAND, LANES, LEVELS, PLAN_FLOWS, PLAN_SITES, SITES, site_reference

PRODUCTS = Table(
    "products",
    "Products and materials that take more or less room, or cost more or less to move, than a plain unit.",
    (
        Column("id", "text", "The product or material.", required=True),
        amount("capacity_use", "How much of a site's capacity one unit takes. Blank: 1."),
        amount("weight", "Factor on lane costs, except a `unit_cost` given for this very product. Blank: 1."),
    ),
    key=("id",),
)

SITE_PRODUCTS = Table(
    "site_products",
    "What a site supplies, makes or passes on. A site with rows handles only those; one without handles all.",
    (
        site_reference("site", "The site."),
        Column("product", "text", "The product or material.", required=True),
        amount("capacity", "Most units of this product. Blank: no limit of its own."),
        amount("unit_cost", "Paid for each unit of this product, on top of the site's `unit_cost`."),
    ),
    key=("site", "product"),
)

BOM = Table(
    "bom",
    "Bills of materials. A material may have a bill of its own.",
    (
        Column("product", "text", "What is made.", required=True),
        Column("material", "text", "What goes into it.", required=True),
        amount("quantity", "Units of the material in one unit of the product.", required=True),
    ),
    key=("product", "material"),
)

_OVERFLOW = amount("overflow_cost", "Paid for each unit of throughput over capacity. Blank: capacity is a hard limit.")
_LEVEL = Column("level", "text", "The size that is built. Blank: the cheapest that holds the site's throughput.")

TABLES = (SITES.extended(_OVERFLOW), DEMAND, LANES, LEVELS, SITE_PRODUCTS, PRODUCTS, BOM, BASELINE)
PLAN_TABLES = (PLAN_SITES.extended(_LEVEL), PLAN_FLOWS)


class FlowSettings(Settings):
    single_source: bool = Field(False, description="Whether each customer gets all its products from one site.")
