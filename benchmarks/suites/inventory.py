"""Location with inventory: the thesis's heuristics, the proven gaps, and its sensitivity study."""

from functools import cache
from statistics import mean

import numpy as np
import pandas as pd
import yaml

import scnd_lib
from benchmarks.harness import DATA, ROOT, WORK, Case, Run, Runs, number, percent, table, verdict
from scnd_lib.models.inventory.generate import SETTINGS, thesis_tables
from scnd_lib.stopping import gap_pct
from scnd_lib.tables.dataset import Dataset, RawInput
from scnd_lib.tables.generating import random_state
from scnd_lib.tables.scenarios import Edit, Scenario, apply, expand_all
from scnd_lib.tables.write import export
from scnd_lib.validate import validate

CAPITAL = "ANKARA"
# Computed apart from the product, from the same populations and road distances.
FROM_CAPITAL = {"shipping": 3_084_376.11, "safety stock": 11_828.31}
HEURISTICS = ("p-median", "improvement", "constructive")
COUNTS = range(1, 11)
LARGE = Case("inventory:810", "auto", 120)


def turkey() -> Dataset:
    """The 81 provinces with their road distances, and the costs that the thesis draws at random."""
    provinces = pd.read_csv(DATA / "turkey" / "cities.csv")
    cities = provinces[["city", "population_2000_derived", "lat", "lon"]]
    cities = cities.set_axis(["id", "population", "lat", "lon"], axis=1)
    km = pd.read_csv(DATA / "turkey" / "distance_km.csv", index_col=0).loc[cities["id"], cities["id"]].to_numpy()
    names, capital = cities["id"].tolist(), cities["id"].tolist().index(CAPITAL)
    centres = [f"DC {name}" for name in names]
    lanes = {
        "origin": np.repeat(["Supplier", *centres], len(names)),
        "destination": centres + names * len(names),
        "distance": np.append(km[capital], km),
    }
    tables = thesis_tables(cities, capital, km[capital], random_state("inventory:turkey", 0))
    return validate(RawInput.of("turkey", SETTINGS, {**tables, "lanes": lanes}))


def costs_from_capital(dataset: Dataset) -> dict[str, float]:
    """What the evaluator says of one centre that serves everything."""
    centre = f"DC {CAPITAL}"
    flows = dataset.tables["demand"].rename(columns={"site": "destination"}).assign(origin=centre)
    plan = {"sites": pd.DataFrame({"id": [centre], "open": [True]}), "flows": flows.drop(columns="deviation")}
    costs = scnd_lib.evaluate(dataset, plan).costs
    return {"shipping": costs["inbound"] + costs["outbound"], "safety stock": costs["safety_stock"]}


def _study() -> list[Scenario]:
    job = yaml.safe_load((ROOT / "examples" / "inventory-sensitivity.yaml").read_text("utf-8"))
    return expand_all(Scenario(**scenario) for scenario in job["scenarios"])


@cache
def _inputs() -> dict[tuple[str, str], str]:
    """A folder of tables for each network and scenario."""
    counts = [
        Scenario(name=f"centres-{n}", edits=[Edit(setting=f"{end}_open.dc", set=n) for end in ("min", "max")])
        for n in COUNTS
    ]
    folders = {}
    for name, dataset, more in (("turkey", turkey(), counts), ("inventory:81", scnd_lib.load("inventory:81"), [])):
        for scenario in (Scenario(name="base"), *_study(), *more):
            folder = WORK / "inventory" / f"{name.replace(':', '-')}-{scenario.name}"
            if not folder.exists():
                export(validate(apply(dataset, scenario)), folder, force=True)
            folders[name, scenario.name] = str(folder)
    return folders


def _case(network: str, scenario: str = "base", method: str = "auto") -> Case:
    return Case(_inputs()[network, scenario], method, 30)


def _networks() -> list[str]:
    return list(dict.fromkeys(network for network, _ in _inputs()))


def cases() -> list[Case]:
    base = [_case(network, method=method) for network in _networks() for method in ("auto", "exact", *HEURISTICS)]
    return list(dict.fromkeys([*base, LARGE, *(_case(*key) for key in _inputs())]))


def _centres(run: Run) -> str:
    """Every method's message starts with the number of open centres."""
    return run.message.partition(" ")[0] if run.cost is not None else "–"


def _gap(run: Run) -> float:
    return np.inf if run.gap_pct is None else run.gap_pct


def _targets(runs: Runs) -> list[tuple[str, str, str]]:
    rows = []
    for network in _networks():
        for method in HEURISTICS:
            run = runs[_case(network, method=method)]
            is_met = run.cost is not None and run.seconds < 2
            rows.append((f"{network}: `{method}` under 2 s", f"{run.seconds:.2f} s", verdict(is_met)))
        run = runs[_case(network)]
        measured = f"{percent(run.gap_pct, 3)} in {run.seconds:.1f} s"
        rows.append((f"{network}: `auto` proves 0.1% in 30 s", measured, verdict(_gap(run) <= 0.1)))
        weighted = [runs[_case(network, s.name)] for s in _study() if s.name.startswith("weights")]
        gaps, slowest = [_gap(run) for run in weighted], max(run.seconds for run in weighted)
        measured = f"mean {percent(mean(gaps), 3)}, worst {percent(max(gaps), 3)}, slowest {slowest:.1f} s"
        target = f"{network}: mean proven gap ≤ 0.5% over {len(gaps)} weightings, 30 s each"
        rows.append((target, measured, verdict(mean(gaps) <= 0.5)))
    run = runs[LARGE]
    measured = f"{percent(run.gap_pct, 3)} in {run.seconds:.1f} s, {number(run.peak_mb)} MB"
    is_met = _gap(run) <= 2 and run.peak_mb < 2000
    rows.append((f"{LARGE.input}: proven gap ≤ 2% in 120 s, under 2 GB", measured, verdict(is_met)))
    for name, cost in costs_from_capital(turkey()).items():
        target = f"turkey, all served from Ankara: {name} costs {number(FROM_CAPITAL[name], 2)}"
        rows.append((target, number(cost, 2), verdict(abs(cost - FROM_CAPITAL[name]) < 0.005)))
    return rows


def render(runs: Runs) -> str:
    networks = _networks()
    methods = []
    for network in networks:
        for method in (*HEURISTICS, "exact", "auto"):
            run = runs[_case(network, method=method)]
            above = percent(gap_pct(run.cost, runs[_case(network)].cost))
            methods.append((network, f"`{method}`", _centres(run), number(run.cost), above, f"{run.seconds:.2f}"))
    study = []
    for scenario in _study():
        solved = [runs[_case(network, scenario.name)] for network in networks]
        cells = [cell for run in solved for cell in (_centres(run), number(run.cost), percent(run.gap_pct, 3))]
        study.append((scenario.name, *cells))
    by_count = [(count, runs[_case("turkey", f"centres-{count}")]) for count in COUNTS]
    return f"""## Location with inventory

`python -m benchmarks inventory`. Each solve has one core, and `auto` and `exact` stop at a proven 0.01%.
`turkey` is the 81 provinces with their year-2000 populations and road distances (Turkish hub-network data);
its fixed and ordering costs are drawn as in Balçık (2003, §5.1). The thesis's own draws are not published,
so its costs are not comparable.

{table(("target", "measured", "verdict"), _targets(runs))}

### Methods on 81 cities

The thesis reports 5 centres, 3.57% cheaper than the best p-median design, in 25 to 1,657 s and with no bound.
Here the largest cities, which `p-median` favours, have the highest fixed costs, and that widens its gap.

{table(("network", "method", "centres", "cost", "above `auto`", "seconds"), methods)}

### Cost against the number of centres

`turkey` with `min_open` and `max_open` both set to the number.

{table(("centres", "cost", "proven gap"), [(n, number(run.cost), percent(run.gap_pct, 3)) for n, run in by_count])}

The scenarios of `examples/inventory-sensitivity.yaml`, solved by `auto`. In `weights-x2-x10`, transport rates
count twice and holding costs ten times.

{table(("scenario", *(name for n in networks for name in (f"{n}: centres", "cost", "proven gap"))), study)}
"""
