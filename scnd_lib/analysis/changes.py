"""How one plan differs from another, from the tables that every model's plans have."""

from dataclasses import dataclass, replace

import pandas as pd

from scnd_lib.result import Result
from scnd_lib.sites import tracked_sites
from scnd_lib.stopping import OPTIMAL_GAP_PCT
from scnd_lib.tables.dataset import Dataset


def design_sites(dataset: Dataset) -> pd.Series:
    """By row of `sites`: whether its being open is part of the design, and not just a matter of using it."""
    settings, tiers = dataset.settings, dataset.tables["sites"]["tier"]
    is_decided = tracked_sites(dataset) | tiers.isin([*settings.min_open, *settings.max_open])
    return is_decided if is_decided.any() else tiers == settings.tiers[-2]


def open_ids(result: Result) -> set[str]:
    return set(result.sites["id"][result.sites["open"]])


def sizes(result: Result) -> dict[str, str]:
    """By site that has sizes: the name of the one that is built."""
    sites = result.sites
    return dict(sites[["id", "level"]].replace("", None).dropna().to_numpy()) if "level" in sites else {}


def deliveries(dataset: Dataset, result: Result) -> pd.DataFrame:
    """The flows into the last tier."""
    customers = result.sites["id"][result.sites["tier"] == dataset.settings.tiers[-1]]
    return result.flows[result.flows["destination"].isin(customers) & (result.flows["quantity"] > 0)]


def main_sources(dataset: Dataset, result: Result) -> pd.Series:
    """By customer: the site that sends it the most."""
    totals = deliveries(dataset, result).groupby(["destination", "origin"], as_index=False)["quantity"].sum()
    largest = totals.sort_values("quantity", ascending=False, kind="stable").drop_duplicates("destination")
    return largest.set_index("destination")["origin"]


@dataclass(frozen=True, eq=False)
class Changes:
    # Ids, in the order of the plans' tables.
    opened: list[str]
    closed: list[str]
    # By customer whose main source differs: `before`, `after` and its `quantity`, largest first.
    moved: pd.DataFrame
    num_customers: int

    @classmethod
    def between(cls, dataset: Dataset, before: Result, after: Result) -> "Changes":
        """`dataset` is that of `after`. `before` may have other sites, as an earlier run's plan can."""
        tiers = set(dataset.tables["sites"]["tier"][design_sites(dataset)])
        were, are = (plan.sites["id"][plan.sites["open"] & plan.sites["tier"].isin(tiers)] for plan in (before, after))
        sources = pd.DataFrame({"after": main_sources(dataset, after)})
        sources["before"] = main_sources(dataset, before)
        sources["quantity"] = deliveries(dataset, after).groupby("destination")["quantity"].sum()
        moved = sources[sources["before"].notna() & (sources["before"] != sources["after"])]
        moved = moved.sort_values("quantity", ascending=False, kind="stable")
        return cls(list(are[~are.isin(were)]), list(were[~were.isin(are)]), moved, len(sources))


def with_bound(plan: Result, bound: float | None) -> Result:
    """A feasible plan, judged against a bound that another solve of the same instance has proven."""
    plan = replace(plan, lower_bound=None if bound is None or plan.cost is None else min(bound, plan.cost))
    return replace(
        plan, status="optimal" if plan.gap_pct is not None and plan.gap_pct <= OPTIMAL_GAP_PCT + 1e-9 else "feasible"
    )


def saving(before: Result, after: Result) -> tuple[float, float | None]:
    """The amount, and its per cent of the cost before."""
    amount = (before.cost or 0.0) - (after.cost or 0.0)
    return amount, 100 * amount / before.cost if before.cost else None


def costs_by_type(before: Result | None, after: Result) -> pd.DataFrame:
    """Columns `before` and `after`, without the types that cost nothing in either."""
    earlier = before.costs if before else {}
    names = [name for name in {**after.costs, **earlier} if after.costs.get(name) or earlier.get(name)]
    columns = {"before": earlier, "after": after.costs}
    return pd.DataFrame(
        {key: [costs.get(name, 0.0) for name in names] for key, costs in columns.items()}, names, dtype=float
    )
