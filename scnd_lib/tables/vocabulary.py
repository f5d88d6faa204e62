"""The tables and columns that models share, so that the same word means the same in each."""

from scnd_lib.tables.schema import TIERS, Column, Table, amount


def site_reference(name: str, doc: str) -> Column:
    return Column(name, "text", doc, required=True, refers_to="sites")


SITES = Table(
    "sites",
    "Every place in the network, customers included.",
    (
        Column("id", "text", "The site's own id.", required=True),
        Column("tier", "text", "The tier that it belongs to.", required=True, refers_to=TIERS),
        Column("name", "text", "A name for reports."),
        Column("x", "number", "Position on a plane, with `y`."),
        Column("y", "number", "Position on a plane, with `x`."),
        Column("lat", "number", "Latitude in degrees, with `lon`.", minimum=-90, maximum=90),
        Column("lon", "number", "Longitude in degrees, with `lat`.", minimum=-180, maximum=180),
        amount("capacity", "Most throughput. Blank: no limit."),
        amount("fixed_cost", "Paid when the site is open."),
        amount("unit_cost", "Paid for each unit that leaves the site."),
        Column(
            "status",
            "text",
            "`open` and `closed` fix the decision. Blank: `candidate`.",
            choices=("candidate", "open", "closed"),
        ),
        Column("existing", "flag", "Whether the site is open today."),
        amount("opening_cost", "Paid if the site is open and not `existing`."),
        amount("closing_cost", "Paid if the site is `existing` and not open."),
    ),
    key=("id",),
    required=True,
)

DEMAND = Table(
    "demand",
    "What the last tier asks for. Repeated rows add up.",
    (
        site_reference("site", "A site of the last tier."),
        amount("quantity", "Units to deliver.", required=True),
        Column("product", "text", "Which product."),
    ),
    required=True,
)

LANES = Table(
    "lanes",
    "If any lane is listed between two tiers, only the listed ones exist there.",
    (
        site_reference("origin", "Where the lane starts."),
        site_reference("destination", "Where it ends."),
        amount("unit_cost", "Cost for each unit. Blank: `rate` × distance."),
        amount("distance", "Length. Blank: computed from coordinates."),
        amount("capacity", "Most flow. Blank: no limit."),
        Column("product", "text", "The one product that may use the lane. Blank: all."),
    ),
    key=("origin", "destination", "product"),
)

LEVELS = Table(
    "levels",
    "Sizes of a site, of which at most one is built.",
    (
        site_reference("site", "The site."),
        amount("capacity", "Most throughput at this size.", required=True),
        amount("fixed_cost", "Paid when this size is built.", required=True),
        Column("name", "text", "A name for the size."),
    ),
)

# What is read back from a plan. Published plans have more columns.
PLAN_SITES = Table(
    "sites",
    "Which sites are open. A site that is not listed is closed, unless it needs no decision.",
    (site_reference("id", "The site."), Column("open", "flag", "Whether it is open.", required=True)),
    key=("id",),
    required=True,
)

PLAN_FLOWS = Table(
    "flows",
    "What moves on each lane.",
    (
        site_reference("origin", "Where the flow starts."),
        site_reference("destination", "Where it ends."),
        Column("product", "text", "Which product."),
        amount("quantity", "Units moved.", required=True),
    ),
)

BASELINE = Table(
    "baseline",
    "Today's flows. Without it, today's network is priced with the best flows through the `existing` sites.",
    PLAN_FLOWS.columns,
)
