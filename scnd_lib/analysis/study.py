"""All that a run found out about one input, as the report and the published files need it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from scnd_lib.analysis.changes import Changes, deliveries, design_sites, main_sources, saving
from scnd_lib.plans import read_plan
from scnd_lib.registry import get_model
from scnd_lib.result import Result
from scnd_lib.tables.dataset import Dataset

# A difference below this per cent would be shown as 0.00%.
NEGLIGIBLE_PCT = 0.005


@dataclass(frozen=True, eq=False)
class Variant:
    """The best plan of one scenario, without its tables."""

    result: Result
    # The scenario as the job names it, which a sweep shares between its variants.
    group: str
    description: str
    open_ids: frozenset[str]
    today: Result | None = None


@dataclass(frozen=True, eq=False)
class Study:
    dataset: Dataset
    # The cheapest plan for the unedited data, with the best bound of any method; or why there is none.
    proposed: Result
    today: Result | None = None
    # The last run's plan, where this run started from it.
    previous: Result | None = None
    # `base` first; empty without scenarios.
    variants: Sequence[Variant] = ()

    @property
    def priced_today(self) -> Result | None:
        return self.today if self.today and self.today.cost is not None else None

    @property
    def is_today_better(self) -> bool:
        """A search that is stopped early may not have matched today's network."""
        today = self.priced_today
        if today is None or today.status == "infeasible" or self.proposed.cost is None:
            return False
        return (saving(today, self.proposed)[1] or 0) <= -NEGLIGIBLE_PCT

    @property
    def plan_name(self) -> str:
        return "Runner-up" if self.is_today_better else "Proposed"

    @cached_property
    def changes(self) -> Changes | None:
        """From today to the proposed plan."""
        today = self.priced_today
        return Changes.between(self.dataset, today, self.proposed) if today and self.proposed.tables else None

    @cached_property
    def sites(self) -> pd.DataFrame:
        """The input's sites by id, with `label`, `is_design`, and the `change` that the proposed plan makes."""
        table = self.dataset.tables["sites"]
        sites = table.assign(is_design=design_sites(self.dataset)).set_index("id")
        names = sites["name"].fillna(sites.index.to_series())
        is_shared = pd.concat([names, sites["tier"]], axis=1).duplicated(keep=False)
        sites["label"] = names.mask(is_shared, names + " (" + sites.index.to_series() + ")")
        sites["change"] = ""
        if self.today and self.proposed.tables:
            is_open = self.proposed.sites.set_index("id")["open"].reindex(sites.index)
            was_open = self.priced_today.sites.set_index("id")["open"] if self.priced_today else sites["existing"]
            was_open = was_open.reindex(sites.index)
            for change, rows in (
                ("keep", was_open & is_open),
                ("open", ~was_open & is_open),
                ("close", was_open & ~is_open),
            ):
                sites.loc[rows & sites["is_design"], "change"] = change
        return sites

    def label(self, site: str) -> str:
        """A site that has left the data since an earlier plan goes by its id."""
        return str(self.sites["label"].get(site, site))

    @property
    def design_tiers(self) -> list[str]:
        tiers = set(self.sites["tier"][self.sites["is_design"]])
        return [tier for tier in self.dataset.settings.tiers if tier in tiers]

    @property
    def is_geographic(self) -> bool:
        return bool(self.sites["lat"].notna().any())

    @property
    def distance_unit(self) -> str:
        """Listed distances are in a unit that only the user knows."""
        lanes = self.dataset.tables.get("lanes", pd.DataFrame())
        is_listed = "distance" in lanes and lanes["distance"].notna().any()
        return " km" if self.is_geographic and not is_listed else ""

    @cached_property
    def customers(self) -> pd.DataFrame:
        """By id, for the proposed plan. `cost_to_serve` sums to its cost, and is blank if the model has none."""
        flows = deliveries(self.dataset, self.proposed)
        costs = self._cost_to_serve(self.proposed)
        quantity = flows.groupby("destination")["quantity"].sum()
        ids = self.sites.index[self.sites.index.isin(quantity.index) | self.sites.index.isin(costs.index)]
        table = pd.DataFrame(index=ids)
        table["name"] = self.sites["name"]
        table["quantity"] = quantity.reindex(ids, fill_value=0.0)
        table["source"] = main_sources(self.dataset, self.proposed)
        carried = (flows["quantity"] * flows["distance"]).groupby(flows["destination"]).sum(min_count=1)
        table["distance"] = carried / quantity
        table["cost_to_serve"] = costs
        table["unit_cost"] = table["cost_to_serve"] / quantity
        if today := self.priced_today:
            table["source_today"] = main_sources(self.dataset, today)
        return table

    def _cost_to_serve(self, result: Result) -> pd.Series:
        model = get_model(self.dataset.model)
        if model.cost_to_serve is None:
            return pd.Series(dtype=float, index=pd.Index([], dtype="str"))
        instance = model.build(self.dataset)
        return pd.Series(
            model.cost_to_serve(instance, read_plan(model, self.dataset, instance, result.tables)), dtype=float
        )
