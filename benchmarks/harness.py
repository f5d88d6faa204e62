"""Runs solves one to a process and a core, and keeps each result so that a suite can resume."""

import csv
import hashlib
import json
import os
import subprocess
import sys
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("SCND_DATA", ROOT.parent / "shared" / "data"))
WORK = Path(os.environ.get("SCND_BENCHMARK_WORK", ROOT / "benchmarks" / "work"))
DOCS = ROOT / "docs"
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Case:
    input: str
    method: str
    time_limit: float
    seed: int = 0
    gap: float = 0.01

    @property
    def file(self) -> Path:
        key = json.dumps([self.input, self.method, float(self.time_limit), self.seed, self.gap])
        return WORK / "solves" / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.json"


@dataclass(frozen=True)
class Run:
    """`cost`, `lower_bound` and `gap_pct` are None where the method gave none."""

    instance: str
    status: str
    cost: float | None
    lower_bound: float | None
    gap_pct: float | None
    seconds: float
    peak_mb: float
    message: str
    # (seconds, cost, lower bound) at each improvement.
    trace: list[list[float | None]]


Runs = dict[Case, Run]


def stored(cases: Iterable[Case]) -> Runs:
    return {case: Run(**json.loads(case.file.read_text())["run"]) for case in cases if case.file.exists()}


def run_missing(cases: Iterable[Case], workers: int) -> None:
    with ThreadPoolExecutor(workers) as pool:
        list(pool.map(_run, [case for case in dict.fromkeys(cases) if not case.file.exists()]))


def _run(case: Case) -> None:
    command = [sys.executable, "-m", "benchmarks.solve_case", json.dumps(asdict(case))]
    done = subprocess.run(command, cwd=ROOT, env=os.environ | ONE_THREAD, capture_output=True, text=True)
    if done.returncode:
        print(f"{case} failed:\n{done.stderr[-2000:]}", file=sys.stderr)
        return
    run = json.loads(done.stdout.splitlines()[-1])
    case.file.parent.mkdir(parents=True, exist_ok=True)
    case.file.write_text(json.dumps({"case": asdict(case), "run": run}))
    figures = f"{number(run['cost'], 2)}, gap {percent(run['gap_pct'], 3)}, {run['seconds']:.1f} s"
    print(f"{run['instance']} {case.method} {case.time_limit:g} s: {run['status']} {figures}", flush=True)


def best_known(folder: str) -> list[dict[str, str]]:
    with (DATA / folder / "best_known.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def number(value: float | None, digits: int = 0) -> str:
    return "–" if value is None else f"{round(value, digits) + 0:,.{digits}f}"


def percent(value: float | None, digits: int = 2) -> str:
    return "–" if value is None else f"{number(value, digits)}%"


def verdict(is_met: bool) -> str:
    return "met" if is_met else "**missed**"


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
