"""The tables and settings of the production model."""

from pydantic import Field

from scnd_lib.tables.schema import Column, Table, amount
from scnd_lib.tables.settings import Settings
from scnd_lib.tables.vocabulary import BASELINE, DEMAND, LANES, PLAN_FLOWS, PLAN_SITES, SITES, site_reference

PLANT, DC, CUSTOMER = range(3)

_PRODUCT = Column("product", "text", "Which product.", required=True)


def _share(name: str, doc: str) -> Column:
    return Column(name, "number", doc, minimum=0, maximum=1)


def _rate(name: str, doc: str) -> Column:
    return Column(name, "number", doc, required=True, minimum=0, excludes_minimum=True)


PRODUCTION = Table(
    "production",
    "What each plant can make, and how. All quantities and costs are for one cycle.",
    (
        site_reference("site", "A plant."),
        _PRODUCT,
        _rate("production_rate", "Units that the machine makes, or reworks, in a unit of time."),
        _rate("demand_rate", "Good units that leave the plant's stock in a unit of time."),
        _share("defect_share", "Share of a lot that is reworked."),
        _share("scrap_share", "Share of a lot that is scrapped at once."),
        _share("rework_scrap_share", "Share of the reworked units that are scrapped after all."),
        amount("max_lot", "Largest lot, scrap included. Blank: no limit."),
        amount("setup_time", "Machine time taken if the product is made."),
        amount("setup_cost", "Paid if the product is made."),
        amount("unit_cost", "Paid for each unit of the lot."),
        amount("inspection_cost", "Paid for each unit of the lot."),
        amount("rework_cost", "Paid for each reworked unit."),
        amount("defect_holding_cost", "Paid for each reworked unit, for its storage."),
        amount("defect_transport_cost", "Paid for each reworked unit, for moving it to storage and back."),
        amount("scrap_cost", "Paid for each scrapped unit."),
        amount("holding_cost", "Paid for each unit of mean stock, which is half the peak."),
    ),
    key=("site", "product"),
    required=True,
)

TABLES = (
    SITES.extended(
        amount("capacity", "Most units sent, or at a customer received, over all products. Blank: no limit."),
        amount("storage", "A plant's room for the peak stocks of all products, in `volume`. Blank: no limit."),
        amount("budget", "The most that a plant may spend on making and reworking. Blank: no limit."),
    ),
    DEMAND.extended(amount("quantity", "Units to deliver, rounded up to whole ones.", required=True), _PRODUCT),
    PRODUCTION,
    LANES,
    Table(
        "site_products",
        "Limits and handling costs by product. A plant or centre with rows handles only those products.",
        (
            site_reference("site", "Any site."),
            _PRODUCT,
            amount("capacity", "Most units of the product sent, or at a customer received. Blank: no limit."),
            amount("unit_cost", "Paid for each unit of the product that leaves, on top of the site's `unit_cost`."),
        ),
        key=("site", "product"),
    ),
    Table(
        "products",
        "What a product takes of a plant's `storage`.",
        (Column("id", "text", "The product.", required=True), amount("volume", "Room for one unit. Blank: 1.")),
        key=("id",),
    ),
    BASELINE.extended(_PRODUCT),
)

PLAN_TABLES = (
    PLAN_SITES,
    PLAN_FLOWS.extended(_PRODUCT),
    Table(
        "lots",
        "Lot sizes, scrap and the cycle length. They follow from `flows`, so a plan may leave this table out.",
        (Column("site", "text", "The plant."), Column("product", "text", "Which product.")),
    ),
)


class ProductionSettings(Settings):
    tiers: tuple[str, ...] = Field(
        min_length=3, max_length=3, description="The names of the plant, distribution and customer tiers."
    )
    max_cycle: float | None = Field(None, gt=0, description="Longest cycle, in the time unit of the rates.")
