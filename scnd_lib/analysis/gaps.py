"""The results table of a run, and its summary by family and method."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from scnd_lib.registry import models
from scnd_lib.result import BASE_SCENARIO
from scnd_lib.stopping import gap_pct

PROBLEM = ["instance", "scenario"]
COLUMNS = {
    "format_version": "int64",
    "instance": "str",
    "scenario": "str",
    "model": "str",
    "method": "str",
    "seed": "int64",
    "status": "str",
    "cost": "float64",
    "lower_bound": "float64",
    "gap_pct": "float64",
    "seconds": "float64",
    "costs": "str",
    "stop_reason": "str",
    "message": "str",
    "gap_to_bound_pct": "float64",
    "gap_to_exact_pct": "float64",
    "gap_to_best_pct": "float64",
    "family": "str",
    "num_sites": "int64",
    "input_hash": "str",
    "plan": "str",
}


def results_table(rows: Iterable[Mapping[str, Any]], best_known: Mapping[str, float]) -> pd.DataFrame:
    """A row is a result.json with `family`, `num_sites`, `input_hash`, `plan` and the method's own `method_name`."""
    records = [{**row, "costs": json.dumps(row["costs"])} for row in rows]
    table = pd.DataFrame(records, columns=[*COLUMNS, "method_name"]).astype(COLUMNS)
    exact = {(model.name, method.name) for model in models().values() for method in model.methods if method.is_exact}
    is_exact = [key in exact for key in zip(table["model"], table["method_name"], strict=True)]

    def over_problem(values: pd.Series, how: str) -> pd.Series:
        return values.groupby([table[name] for name in PROBLEM]).transform(how)

    published = table["instance"].map(best_known).astype(float).where(table["scenario"] == BASE_SCENARIO)
    references = {
        "gap_to_bound_pct": over_problem(table["lower_bound"], "max"),
        "gap_to_exact_pct": over_problem(table["cost"].where(pd.Series(is_exact, dtype=bool)), "min"),
        "gap_to_best_pct": published.fillna(over_problem(table["cost"], "min")),
    }
    for name, reference in references.items():
        table[name] = pd.Series(map(gap_pct, table["cost"], reference), table.index, float)
    return table[list(COLUMNS)]


def best_of_repeats(results: pd.DataFrame) -> pd.DataFrame:
    """For each instance, scenario and method, the row of its cheapest repeat."""
    return results.sort_values("cost", kind="stable").drop_duplicates([*PROBLEM, "method"]).sort_index()


def summarise(results: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Counts are of solves. Gaps are to the best cost, but for the proven gap."""
    flags = results.assign(
        optimal=results["status"] == "optimal",
        feasible=results["status"] == "feasible",
        infeasible=results["status"] == "infeasible",
        unsolved=results["status"].isin(["no_solution", "error"]),
    )
    summary = flags.groupby(by, sort=False).agg(
        solves=("status", "size"),
        optimal=("optimal", "sum"),
        feasible=("feasible", "sum"),
        infeasible=("infeasible", "sum"),
        unsolved=("unsolved", "sum"),
        mean_cost=("cost", "mean"),
        mean_gap=("gap_to_best_pct", "mean"),
        worst_gap=("gap_to_best_pct", "max"),
        mean_gap_to_exact=("gap_to_exact_pct", "mean"),
        mean_gap_to_bound=("gap_to_bound_pct", "mean"),
        mean_proven_gap=("gap_pct", "mean"),
        mean_seconds=("seconds", "mean"),
    )
    summary["best_of_repeats_gap"] = best_of_repeats(results).groupby(by, sort=False)["gap_to_best_pct"].mean()
    return summary.reset_index()
