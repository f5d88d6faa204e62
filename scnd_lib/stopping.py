"""When a method stops."""

import math
import time
from dataclasses import dataclass
from typing import Literal, NamedTuple

OPTIMAL_GAP_PCT = 0.01
DEFAULT_SECONDS = 60.0

StopReason = Literal["optimal", "gap", "time_limit", "iteration_limit", "converged", "infeasible", "error"]


def gap_pct(cost: float | None, reference: float | None) -> float | None:
    """100 × (cost − reference) / reference, or None where that has no meaning."""
    if cost is None or reference is None:
        return None
    if abs(cost - reference) < 1e-9:
        return 0.0
    return 100 * (cost - reference) / reference if reference > 0 else None


@dataclass(frozen=True)
class StopRule:
    """With `iterations` and no `seconds`, nothing depends on the clock, so a seed fixes the plan."""

    seconds: float | None = None
    iterations: int | None = None
    gap_pct: float = OPTIMAL_GAP_PCT


class TracePoint(NamedTuple):
    seconds: float
    cost: float | None
    lower_bound: float | None


class Budget:
    """A stopping rule whose clock is running. It also keeps the cost and bound that a method records."""

    def __init__(self, rule: StopRule) -> None:
        self.rule = rule
        self.trace: list[TracePoint] = []
        self._started = time.perf_counter()
        self._cost = math.inf
        self._bound = -math.inf

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        """Seconds left; infinite without a time limit."""
        return math.inf if self.rule.seconds is None else max(0.0, self.rule.seconds - self.elapsed)

    def exhausted(self, iterations_done: int = 0) -> StopReason | None:
        if self.rule.iterations is not None and iterations_done >= self.rule.iterations:
            return "iteration_limit"
        return "time_limit" if self.remaining <= 0 else None

    def accepts(self, cost: float, lower_bound: float) -> bool:
        """Whether the proven gap is one that the user accepts."""
        if not (math.isfinite(cost) and math.isfinite(lower_bound)):
            return False
        return cost - lower_bound <= abs(lower_bound) * self.rule.gap_pct / 100 + 1e-9

    def share(self, fraction: float) -> "Budget":
        """A budget for one phase: a fraction of the time left, with the same iteration limit and gap."""
        seconds = None if self.rule.seconds is None else self.remaining * fraction
        return Budget(StopRule(seconds, self.rule.iterations, self.rule.gap_pct))

    def record(self, cost: float = math.inf, lower_bound: float = -math.inf) -> None:
        """Note progress for the chart of cost and bound over time."""
        if cost >= self._cost and lower_bound <= self._bound:
            return
        self._cost, self._bound = min(self._cost, cost), max(self._bound, lower_bound)
        known = [float(value) if math.isfinite(value) else None for value in (self._cost, self._bound)]
        self.trace.append(TracePoint(self.elapsed, *known))
