"""What the network costs as it stands today."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from scnd_lib.findings import BadInput
from scnd_lib.plans import read_plan
from scnd_lib.registry import MethodChoice, get_model
from scnd_lib.result import Result
from scnd_lib.runner import run_method
from scnd_lib.sites import tracked_sites
from scnd_lib.stopping import StopRule
from scnd_lib.tables.dataset import FIRST_DATA_ROW, Dataset
from scnd_lib.tables.scenarios import Scenario
from scnd_lib.tables.settings import fold
from scnd_lib.tables.vocabulary import BASELINE

# The `method` of today's result.
GIVEN_FLOWS, BEST_FLOWS = "given-flows", "best-flows"
# Settings that limit the choice of sites, which today is already made.
_NO_LIMITS: dict[str, Any] = {"min_open": {}, "max_open": {}, "max_changes": None}


def has_today(dataset: Dataset) -> bool:
    return bool(len(dataset.tables.get(BASELINE.name, ())) or _existing(dataset).any())


def changes_today(scenario: Scenario) -> bool:
    """False if today's network costs the same in the scenario as in the unedited data."""
    return any(fold(edit.setting or "").partition(".")[0] not in _NO_LIMITS for edit in scenario.edits)


def price_today(dataset: Dataset, rule: StopRule, seed: int = 0, scenario: Scenario | None = None) -> Result:
    """The `baseline` table's flows, or else the best flows through the `existing` sites.

    A network that breaks a rule of the input is still priced: its status is `infeasible`, and its message names the
    rules. One that cannot meet demand has no cost. `scenario` is the one that `dataset` has been edited by.
    """
    # Today's flows say nothing of how another demand would be met.
    is_other_demand = scenario is not None and any(fold(edit.table or "") == "demand" for edit in scenario.edits)
    if len(dataset.tables.get(BASELINE.name, ())) and not is_other_demand:
        return _price_given_flows(dataset, seed)
    return _price_best_flows(dataset, rule, seed)


def with_sites(dataset: Dataset, **columns: Any) -> Dataset:
    return replace(dataset, tables={**dataset.tables, "sites": dataset.tables["sites"].assign(**columns)})


def _with_settings(dataset: Dataset, settings: Mapping[str, Any]) -> Dataset:
    return replace(dataset, settings=dataset.settings.model_copy(update=settings))


def _existing(dataset: Dataset) -> pd.Series:
    sites = dataset.tables["sites"]
    return sites["existing"] & (sites["tier"] != dataset.settings.tiers[-1])


def _standing(dataset: Dataset) -> pd.Series:
    """By row of `sites`. A site that ships today is open today, whether or not it is marked."""
    sites, flows = dataset.tables["sites"], dataset.tables.get(BASELINE.name)
    return _existing(dataset) | sites["id"].isin([] if flows is None else flows["origin"][flows["quantity"] > 0])


def _price_given_flows(dataset: Dataset, seed: int) -> Result:
    model, sites, is_standing = get_model(dataset.model), dataset.tables["sites"], _standing(dataset)
    blank = Result(dataset.name, dataset.scenario, model.name, GIVEN_FLOWS, seed, "error", "error")
    # So that an unmarked site pays no opening cost.
    today = with_sites(dataset, existing=is_standing)
    instance = model.build(today)
    flows = dataset.tables[BASELINE.name]
    tables = {"sites": pd.DataFrame({"id": sites["id"], "open": is_standing}), "flows": flows}
    try:
        plan = read_plan(model, today, instance, tables)
    except BadInput as error:
        # The findings count the rows of a plan, and the user knows those of the file.
        rows = dict(enumerate(map(int, flows.index), start=FIRST_DATA_ROW))
        found = (
            replace(item, file=dataset.file(BASELINE.name), row=rows.get(item.row or 0)) for item in error.findings
        )
        return replace(blank, message=str(BadInput(found)))
    evaluation = model.evaluate(instance, plan)
    return replace(
        blank,
        status="feasible" if evaluation.is_feasible else "infeasible",
        stop_reason="converged",
        cost=evaluation.cost,
        costs={name: float(value) for name, value in evaluation.costs.items()},
        message="\n".join(evaluation.violations),
        tables=model.write_plan(instance, plan),
    )


def _price_best_flows(dataset: Dataset, rule: StopRule, seed: int) -> Result:
    sites, is_standing = dataset.tables["sites"], _standing(dataset)
    is_tracked = tracked_sites(dataset)
    status = sites["status"].mask(is_tracked, "closed").mask(is_standing, "open")
    today = _with_settings(with_sites(dataset, status=status, existing=is_standing), _NO_LIMITS)
    choice = MethodChoice(label=BEST_FLOWS)
    result = run_method(today, choice, rule, seed)
    if result.status == "infeasible" and dataset.settings.max_distance:
        # Then the limit is an aim that today's network misses, and not a reason to leave it unpriced.
        result = run_method(_with_settings(today, {"max_distance": {}}), choice, rule, seed)
    if result.cost is None:
        empty = sites["tier"][is_tracked & ~sites["tier"].isin(sites["tier"][is_standing])].unique()
        causes = [f"no {tier} site is marked existing" for tier in empty]
        return replace(result, message="\n".join([*causes, result.message]))

    model = get_model(dataset.model)
    instance = model.build(dataset)
    broken = model.evaluate(instance, read_plan(model, dataset, instance, result.tables)).violations
    return replace(result, status="infeasible" if broken else result.status, message="\n".join(broken))
