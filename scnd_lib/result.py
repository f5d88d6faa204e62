"""What a method returns, what the evaluator says of it, and the result that joins the two."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

import pandas as pd

from scnd_lib.stopping import StopReason, TracePoint, gap_pct
from scnd_lib.version import FORMAT_VERSION

PlanT = TypeVar("PlanT")

Status = Literal["optimal", "feasible", "infeasible", "no_solution", "error"]
BASE_SCENARIO = "base"


@dataclass(frozen=True)
class Outcome(Generic[PlanT]):
    """A method's answer. It states no cost: only the evaluator does.

    `lower_bound` must hold for the whole instance, and stop reason `infeasible` is a claim of proof.
    """

    plan: PlanT | None
    stop_reason: StopReason
    lower_bound: float | None = None
    message: str = ""


@dataclass(frozen=True)
class Evaluation:
    """A plan's cost by type, and each constraint that it breaks."""

    costs: Mapping[str, float]
    violations: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def cost(self) -> float:
        return float(sum(self.costs.values()))

    @property
    def is_feasible(self) -> bool:
        return not self.violations


@dataclass(frozen=True, eq=False)
class Result:
    """One evaluated solve. `tables` holds the plan, and is empty when there is none."""

    instance: str
    scenario: str
    model: str
    method: str
    seed: int
    status: Status
    stop_reason: StopReason
    seconds: float = 0.0
    cost: float | None = None
    lower_bound: float | None = None
    costs: Mapping[str, float] = field(default_factory=dict)
    message: str = ""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    trace: tuple[TracePoint, ...] = field(default=(), repr=False)

    @property
    def gap_pct(self) -> float | None:
        return gap_pct(self.cost, self.lower_bound)

    @property
    def sites(self) -> pd.DataFrame:
        return self.tables.get("sites", pd.DataFrame())

    @property
    def flows(self) -> pd.DataFrame:
        return self.tables.get("flows", pd.DataFrame())

    def to_dict(self) -> dict[str, Any]:
        """The content of result.json."""
        return {
            "format_version": FORMAT_VERSION,
            "instance": self.instance,
            "scenario": self.scenario,
            "model": self.model,
            "method": self.method,
            "seed": self.seed,
            "status": self.status,
            "cost": self.cost,
            "lower_bound": self.lower_bound,
            "gap_pct": self.gap_pct,
            "seconds": self.seconds,
            "costs": dict(self.costs),
            "stop_reason": self.stop_reason,
            "message": self.message,
            "tables": list(self.tables),
        }
