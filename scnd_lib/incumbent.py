"""Solves with the last run's design as the one to beat, so that advice does not flip between near ties."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from scnd_lib.analysis.changes import Changes, design_sites, open_ids, sizes, with_bound
from scnd_lib.baseline import with_sites
from scnd_lib.findings import BadInput
from scnd_lib.plans import read_plan
from scnd_lib.registry import MethodChoice, get_model
from scnd_lib.result import Result
from scnd_lib.runner import run_method
from scnd_lib.stopping import OPTIMAL_GAP_PCT, StopRule
from scnd_lib.stored import stored_result
from scnd_lib.tables.dataset import Dataset

# Of the time limit, the most that goes to finding new flows for the old design.
REPRICING_SHARE = 0.3
# Costs that differ by less than this fraction are a tie.
TIE = 1e-9


@dataclass(frozen=True)
class Incumbent:
    """The files of the last run's plan, and by how much a new design must be cheaper to replace it."""

    files: Mapping[str, bytes] = field(repr=False)
    margin_pct: float


def solve_against(dataset: Dataset, choice: MethodChoice, rule: StopRule, seed: int, incumbent: Incumbent) -> Result:
    """As `run_method`, within the same time limit. The first line of the message says which design won."""
    previous = stored_result(incumbent.files)
    old = _reprice(dataset, previous, _part(rule, REPRICING_SHARE), seed)
    start = _feasible_plan(dataset, old.tables)
    used = min(old.seconds / rule.seconds, REPRICING_SHARE) if rule.seconds else 0.0
    new = run_method(dataset, choice, _part(rule, 1 - used), seed, start)
    new = replace(new, seconds=old.seconds + new.seconds)
    if new.status in ("error", "infeasible"):
        return new
    if start is None or old.cost is None:
        verdict = "no longer works" if old.status == "infeasible" else "could not be priced"
        return _noting(new, f"dropped the previous design, which {verdict}: {'; '.join(old.message.splitlines()[:3])}")
    kept = "kept the previous design"
    changes = Changes.between(dataset, previous, old)
    if changes.opened or changes.closed:
        kept += " as far as the data allow"
    if new.cost is None or new.cost >= old.cost * (1 - TIE):
        return _noting(_kept(old, new), f"{kept}: no cheaper one was found")
    if _design(dataset, new) == _design(dataset, old):
        return _noting(new, f"{kept}, with cheaper flows")
    saving = 100 * (old.cost - new.cost) / old.cost
    margin = f"the margin of {incumbent.margin_pct:g}%"
    if saving < incumbent.margin_pct:
        return _noting(_kept(old, new), f"{kept}: a new one saves {saving:.3g}%, less than {margin}")
    return _noting(new, f"replaced the previous design: the new one saves {saving:.3g}%, which meets {margin}")


def _part(rule: StopRule, share: float) -> StopRule:
    return replace(rule, seconds=rule.seconds and rule.seconds * share)


def _noting(result: Result, note: str) -> Result:
    return replace(result, message="\n".join(filter(None, (note, result.message))))


def _design(dataset: Dataset, result: Result) -> tuple[set[str], dict[str, str]]:
    return open_ids(result) & set(dataset.tables["sites"]["id"][design_sites(dataset)]), sizes(result)


def _feasible_plan(dataset: Dataset, tables: Mapping[str, pd.DataFrame]) -> Any:
    """None if the tables do not fit the data any more."""
    model = get_model(dataset.model)
    instance = model.build(dataset)
    try:
        plan = read_plan(model, dataset, instance, tables)
    except BadInput:
        return None
    return plan if model.evaluate(instance, plan).is_feasible else None


def _reprice(dataset: Dataset, previous: Result, rule: StopRule, seed: int) -> Result:
    """The best plan for today's data with the previous sites, but for those whose status now says otherwise."""
    fixed = _with_design(dataset, previous)
    unchanged = _feasible_plan(fixed, previous.tables)
    result = run_method(
        fixed, MethodChoice(), replace(rule, gap_pct=min(rule.gap_pct, OPTIMAL_GAP_PCT)), seed, unchanged
    )
    if unchanged is None:
        return result
    model = get_model(dataset.model)
    instance = model.build(fixed)
    evaluation = model.evaluate(instance, unchanged)
    if result.cost is not None and result.cost < evaluation.cost * (1 - TIE):
        return result
    # On a tie, no customer moves either.
    costs = {name: float(value) for name, value in evaluation.costs.items()}
    tables, message = model.write_plan(instance, unchanged), "\n".join(evaluation.warnings)
    return replace(result, status="feasible", cost=evaluation.cost, costs=costs, tables=tables, message=message)


def _with_design(dataset: Dataset, previous: Result) -> Dataset:
    sites = dataset.tables["sites"]
    is_new = ~sites["id"].isin(previous.sites["id"])
    was_open = sites["id"].isin(open_ids(previous)) | (is_new & sites["existing"])
    is_free = design_sites(dataset) & ~sites["status"].isin(["open", "closed"])
    fixed = with_sites(dataset, status=sites["status"].mask(is_free, "closed").mask(is_free & was_open, "open"))
    if (levels := dataset.tables.get("levels")) is None or not (built := sizes(previous)):
        return fixed
    is_built = levels["site"].map(built).astype("str") == levels["name"]
    kept = levels[is_built | ~levels["site"].isin(levels["site"][is_built])]
    return replace(fixed, tables={**fixed.tables, "levels": kept})


def _kept(old: Result, new: Result) -> Result:
    """The old plan with the new bound: its own holds for its sites alone."""
    kept = with_bound(
        replace(new, cost=old.cost, costs=old.costs, tables=old.tables, message=old.message), new.lower_bound
    )
    return replace(kept, stop_reason="gap") if kept.stop_reason == "optimal" and kept.status != "optimal" else kept
