"""Whether methods really differ, when a run has repeats."""

import pandas as pd

from scnd_lib.report.blocks import Grid, Section, money


def sections(results: pd.DataFrame) -> list[Section]:
    if results["seed"].nunique() < 2:
        return []
    costs = results.groupby(["instance", "scenario", "method"], sort=False)["cost"].agg(["mean", "std"])
    rows = [[*key, money(mean), money(deviation)] for key, mean, deviation in costs.itertuples()]
    return [Section("Repeats", [Grid(["Instance", "Scenario", "Method", "Mean cost", "Deviation"], rows, 3)])]
