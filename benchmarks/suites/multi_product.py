"""Many products, single sourcing and site sizes: `auto` beside the textbook MILP and the thesis's two heuristics."""

from statistics import mean

import pandas as pd

from benchmarks.harness import DATA, WORK, Case, Run, Runs, best_known, number, percent, table, verdict
from scnd_lib.models.flow.generate_multi import SIZES
from scnd_lib.stopping import gap_pct

SECONDS, HOLMBERG_SECONDS, SHORT_SECONDS = 60, 30, 15
OTHERS = ("textbook", "lp-rounding", "tabu")
THESIS_METHODS = OTHERS[1:]
# The other methods run on a spread of sizes.
TEXTBOOK_SIZES = ("1", "5", "7", "12", "17", "20", "21", "22", "24", "tire")
THESIS_SIZES = ("1", "7", "12", "22", "24")
HOLMBERG_SPREAD = ("p1", "p25", "p43", "p58")
FIVE_PLANTS_OPTIMUM = 92_981_000


def _multi(size: str, method: str = "auto") -> Case:
    return Case(f"multi:{size}", method, SHORT_SECONDS if method in THESIS_METHODS else SECONDS)


def _published(folder: str, method: str = "auto") -> dict[Case, float]:
    """Each case with its best known cost."""
    rows, seconds, gap = best_known(folder), SECONDS, 0.01
    if folder == "holmberg":
        # The costs are whole and under 100,000, so this gap proves the optimum.
        seconds, gap = HOLMBERG_SECONDS, 0.001
    if method != "auto":
        rows = [row for row in rows if row["instance"] in HOLMBERG_SPREAD] if folder == "holmberg" else rows[:1]
    if method in THESIS_METHODS and folder == "holmberg":
        seconds = SHORT_SECONDS
    return {
        Case(f"{folder}:{DATA / folder / row['file']}", method, seconds, gap=gap): float(row["value"]) for row in rows
    }


def _five_plants(method: str) -> Case:
    return Case(str(WORK / "five-plants"), method, SHORT_SECONDS, gap=0.0)


def five_plants_tables(source: str) -> dict[str, pd.DataFrame]:
    """Capacities and fixed costs are published in thousands, and freight for 1,000 units."""
    capacity, demand, fixed_cost, freight, variable = (
        pd.read_excel(f"{source}/{name}.xlsx", index_col=0, engine="calamine")
        for name in ("capacity", "demand", "fixed_cost", "freight_costs", "variable_costs")
    )
    plants, markets = "plant " + capacity.index, "market " + demand.index
    levels = pd.DataFrame({"capacity": capacity.stack(), "fixed_cost": fixed_cost.stack()}) * 1000
    lanes = (variable + freight / 1000).set_axis(plants).add_prefix("market ").stack()
    return {
        "sites": pd.DataFrame({"id": [*plants, *markets], "tier": ["plant"] * len(plants) + ["market"] * len(markets)}),
        "demand": pd.DataFrame({"site": markets, "quantity": demand["Demand"].to_numpy()}),
        "levels": levels.rename(lambda place: f"plant {place}", level=0).rename_axis(["site", "name"]).reset_index(),
        "lanes": lanes.rename_axis(["origin", "destination"]).reset_index(name="unit_cost"),
    }


def _write_five_plants() -> None:
    folder = WORK / "five-plants"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "network.yaml").write_text("tiers: [plant, market]\n")
    for name, frame in five_plants_tables(str(DATA / "five-plants")).items():
        frame.to_csv(folder / f"{name}.csv", index=False)


def cases() -> list[Case]:
    _write_five_plants()
    methods = ("auto", *OTHERS)
    return [
        *(_multi(size) for size in SIZES),
        *(case for method in methods for folder in ("holmberg", "mptscflp") for case in _published(folder, method)),
        *(_five_plants(method) for method in methods),
        *(_multi(size, "textbook") for size in TEXTBOOK_SIZES),
        *(_multi(size, method) for size in THESIS_SIZES for method in THESIS_METHODS),
    ]


def _or_worst(gap: float | None) -> float:
    return float("inf") if gap is None else gap


def _targets(runs: Runs) -> str:
    multi = [runs[_multi(size)] for size in SIZES]
    gaps, peak = [_or_worst(run.gap_pct) for run in multi], max(run.peak_mb for run in multi)
    pairs = [(runs[_multi(size)].cost, runs[_multi(size, "textbook")].cost) for size in TEXTBOOK_SIZES]
    dearer = max(_or_worst(gap_pct(ours, theirs)) for ours, theirs in pairs if theirs is not None)
    optimal = [abs(_or_worst(runs[case].cost) - value) < 0.5 for case, value in _published("holmberg").items()]
    above = mean(_or_worst(gap_pct(runs[case].cost, value)) for case, value in _published("mptscflp").items())
    five = runs[_five_plants("auto")].cost
    rows = [
        ("`multi`, 60 s: mean proven gap ≤ 0.25%", percent(mean(gaps), 3), mean(gaps) <= 0.25),
        ("`multi`: worst proven gap ≤ 1%", percent(max(gaps), 3), max(gaps) <= 1),
        ("`multi`: under 2 GB", f"{number(peak)} MB", peak < 2000),
        (
            "`multi`: never dearer than `textbook` by more than 0.01%",
            f"at most {percent(dearer, 3)}, on {len(pairs)} of the {len(SIZES)} sizes",
            dearer <= 0.01,
        ),
        ("Holmberg, 30 s: every published optimum", f"{sum(optimal)} of {len(optimal)}", all(optimal)),
        ("Mauri et al., 60 s: mean ≤ 0.5% from best known", percent(above, 3), above <= 0.5),
        (f"Five plants: {FIVE_PLANTS_OPTIMUM:,}", number(five), abs(_or_worst(five) - FIVE_PLANTS_OPTIMUM) < 0.5),
    ]
    return table(("target for `auto`", "measured", "verdict"), [(*row[:2], verdict(row[2])) for row in rows])


def _against(run: Run | None, reference: float | None) -> str:
    if run is None:
        return ""
    return "no plan" if run.cost is None else f"{percent(gap_pct(run.cost, reference))} in {run.seconds:.1f} s"


def _multi_table(runs: Runs) -> str:
    rows = []
    for name, size in SIZES.items():
        run = runs[_multi(name)]
        shape = f"{size.plants} × {size.dcs} × {size.customers} × {size.products}"
        others = (_against(runs.get(_multi(name, method)), run.cost) for method in OTHERS)
        rows.append((name, shape, number(run.cost), percent(run.gap_pct, 3), f"{run.seconds:.1f}", *others))
    header = ("`multi:`", "plants × warehouses × customers × products", "`auto`", "proven gap", "seconds")
    return table((*header, *(f"`{method}`" for method in OTHERS)), rows)


def _published_table(runs: Runs) -> str:
    methods = ("auto", *OTHERS)
    best = {case.input: value for folder in ("holmberg", "mptscflp") for case, value in _published(folder).items()}
    best[_five_plants("auto").input] = FIVE_PLANTS_OPTIMUM
    found = {(case.input, case.method): run for case, run in runs.items()}
    rows = [
        (found[spec, "auto"].instance, number(value), *(_against(found.get((spec, m)), value) for m in methods))
        for spec, value in best.items()
        if (spec, "textbook") in found or spec.startswith("mptscflp")
    ]
    return table(("instance", "best known", *(f"`{method}`" for method in methods)), rows)


def render(runs: Runs) -> str:
    return f"""## Many products, single sourcing and site sizes

`python -m benchmarks multi_product`. A blank cell was not run. Where `auto` has proven 0.01%, no method can be cheaper
by more.

{_targets(runs)}

The `multi` instances have the sizes of Farias (2016) and our own costs, so the thesis's mean gaps (2.19% after
rounding, 1.96% after two hours of tabu search) are for other data. The last three columns give each method's cost
above `auto`'s. `auto` and `textbook` have {SECONDS} s; `lp-rounding` and `tabu` have {SHORT_SECONDS} s.

{_multi_table(runs)}

Cost above the best known value, for a spread of the instances of Holmberg, Rönnqvist and Yuan (1999;
{HOLMBERG_SECONDS} s, and {SHORT_SECONDS} s for `lp-rounding` and `tabu`), those of Mauri et al. (2021; {SECONDS} s)
and Samir Saci's five plants.

{_published_table(runs)}
"""
