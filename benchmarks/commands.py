"""Measurements of whole `scnd` commands, kept so that a suite can resume."""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from typing import Any

from benchmarks.harness import WORK


@dataclass(frozen=True)
class Timed:
    wall_seconds: float
    # What the command printed with --json.
    document: Any

    @property
    def results(self) -> list[dict[str, Any]]:
        return list(self.document["results"])

    @property
    def solve_seconds(self) -> float:
        return float(sum(row["seconds"] for row in self.results))


def timed(name: str, *arguments: object) -> Timed:
    """Runs `scnd ARGUMENTS --json` in a scratch folder, unless a measurement of this name is kept."""
    file = WORK / "commands" / f"{name}.json"
    if not file.exists():
        command = [sys.executable, "-m", "scnd_flows", *map(str, arguments), "--json"]
        with tempfile.TemporaryDirectory() as folder:
            started = time.perf_counter()
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            seconds = time.perf_counter() - started
        if done.returncode:
            raise SystemExit(f"{name} ended with code {done.returncode}:\n{done.stderr[-2000:]}")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps([seconds, json.loads(done.stdout)]))
        print(f"{name}: {seconds:.1f} s", flush=True)
    return Timed(*json.loads(file.read_text()))
