"""How long reading and validating take as the lanes grow."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import harness
from benchmarks.harness import Case, Runs, number, table, verdict
from scnd_lib.tables.generating import numbered_ids, random_state
from scnd_lib.tables.write import workbook_bytes

SIZES = (250_000, 500_000, 1_000_000)
NUM_DEPOTS = 250
TARGET_SECONDS = 20
# Four times the lanes may take this many times as long and still count as linear. Quadratic would be 16.
LINEAR_FACTOR = 5
FORMS = {
    "csv": "CSV",
    "regional": "CSV in UTF-16, with semicolons, decimal commas and €",
    "matrix": "CSV, a wide matrix",
    "parquet": "Parquet",
    "xlsx": ".xlsx",
}
CALLS = {"load": "`scnd_lib.load`", "validate": "`scnd validate`"}
# Prints its own time, which leaves out starting Python.
_LOAD = """
import sys, time, scnd_lib
start = time.perf_counter()
dataset = scnd_lib.load(sys.argv[1])
assert len(dataset.tables["lanes"]) == int(sys.argv[2])
print(time.perf_counter() - start)
"""


def cases() -> list[Case]:
    return []


def _write(folder: Path, form: str, num_lanes: int) -> None:
    depots, customers = numbered_ids("D", NUM_DEPOTS), numbered_ids("C", num_lanes // NUM_DEPOTS)
    (folder / "network.yaml").write_text("tiers: [dc, customer]\n")
    tiers = ["dc"] * len(depots) + ["customer"] * len(customers)
    pd.DataFrame({"id": depots + customers, "tier": tiers}).to_csv(folder / "sites.csv", index=False)
    pd.DataFrame({"site": customers, "quantity": 10}).to_csv(folder / "demand.csv", index=False)
    costs = random_state("reading", 0).uniform(1, 2000, (len(depots), len(customers))).round(2)
    ends = {"origin": np.repeat(depots, len(customers)), "destination": np.tile(customers, len(depots))}
    lanes = pd.DataFrame({**ends, "unit_cost": costs.ravel()})
    if form == "matrix":
        pd.DataFrame(costs, depots, customers).to_csv(folder / "lanes.csv", index_label="cost")
    elif form == "parquet":
        lanes.to_parquet(folder / "lanes.parquet")
    elif form == "xlsx":
        (folder / "lanes.xlsx").write_bytes(workbook_bytes({"lanes": lanes}))
    elif form == "regional":
        lanes["unit_cost"] = [f"{cost:_.2f} €".replace(".", ",").replace("_", ".") for cost in costs.ravel()]
        lanes.to_csv(folder / "lanes.csv", index=False, sep=";", encoding="utf-16")
    else:
        lanes.to_csv(folder / "lanes.csv", index=False)


def _python(*arguments: str) -> str:
    environment = os.environ | harness.ONE_THREAD
    return subprocess.run(
        [sys.executable, *arguments], env=environment, check=True, capture_output=True
    ).stdout.decode()


def _seconds(form: str, num_lanes: int) -> dict[str, float]:
    """By call. Measured once, and kept."""
    file = harness.WORK / "reading" / f"{form}-{num_lanes}.json"
    if not file.exists():
        with tempfile.TemporaryDirectory() as folder:
            _write(Path(folder), form, num_lanes)
            seconds = {"load": float(_python("-c", _LOAD, folder, str(num_lanes)))}
            start = time.perf_counter()
            _python("-m", "scnd_flows", "validate", folder)
            seconds["validate"] = time.perf_counter() - start
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(seconds))
    return json.loads(file.read_text())


def render(runs: Runs) -> str:
    times = {(form, call): [_seconds(form, size)[call] for size in SIZES] for form in FORMS for call in CALLS}
    targets = []
    for call, name in CALLS.items():
        slowest = max(FORMS, key=lambda form: times[form, call][-1])
        seconds = times[slowest, call][-1]
        target = f"{SIZES[-1]:,} lanes through {name} in under {TARGET_SECONDS} s, in every form"
        targets.append(
            [target, f"at most {number(seconds, 1)} s ({FORMS[slowest]})", verdict(seconds < TARGET_SECONDS)]
        )
    growth = max(seconds[-1] / seconds[0] for seconds in times.values())
    target = f"linear growth: {SIZES[-1] // SIZES[0]} times the lanes take at most {LINEAR_FACTOR} times as long"
    targets.append([target, f"at most {number(growth, 1)} times", verdict(growth <= LINEAR_FACTOR)])
    details = [[FORMS[form], CALLS[call], *(number(s, 1) for s in seconds)] for (form, call), seconds in times.items()]
    return f"""## Reading and validating

`python -m benchmarks reading` lists every lane from {NUM_DEPOTS} depots to a growing number of customers, saves them in
each form, and times one run of each call in a new process. `scnd_lib.load` is timed without its import; `scnd validate`
is the whole command, which loads and runs Great Expectations too.

{table(["target", "measured", "verdict"], targets)}

Seconds, by number of lanes:

{table(["lanes saved as", "call", *(f"{size:,}" for size in SIZES)], details)}
"""
