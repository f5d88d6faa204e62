"""Whether a run is worse than its control, and what else differs between the two."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple, get_args

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from scnd_lib.stopping import gap_pct
from scnd_lib.version import FORMAT_VERSION

KEY = ["instance", "scenario", "method", "seed"]
STATUS_ORDER = ("optimal", "feasible", "infeasible", "no_solution", "error")

COST_PCT = 0.1
GAP_POINTS = 0.1
# Where the clock stopped a solve, its result depends on how busy the machine was.
TIMED_COST_PCT = 10.0
TIMED_GAP_POINTS = 10.0
# A proof that no longer fits the time limit is noise, unless it used to fit this many times over.
PROOF_MARGIN = 4.0
NOISE_SECONDS = 1.0

Row = Mapping[str, Any]
Kind = Literal["regression", "improvement", "change"]


class Rules(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    control: str | None = Field(
        default=None, min_length=1, description="The id or folder of the run to compare with, not the last passing one."
    )
    status: bool = Field(default=True, description="A worse status is a regression.")
    vanished: bool = Field(default=True, description="A result that is asked for and no longer there is a regression.")
    cost_pct: float | None = Field(
        default=None, ge=0, description="Growth of a cost that is allowed; 0.1, or 10 if the clock stopped it."
    )
    gap_points: float | None = Field(
        default=None,
        ge=0,
        description="Growth of a proven gap that is allowed, in percentage points; 0.1, or more for a timed solve.",
    )
    time_pct: float | None = Field(
        default=None, ge=0, description="Growth of a solve's time that is allowed, beyond a second; any by default."
    )


class Key(NamedTuple):
    instance: str
    scenario: str
    method: str
    seed: int


@dataclass(frozen=True)
class Difference:
    instance: str
    scenario: str
    method: str
    seed: int
    kind: Kind
    # status, cost, gap, time, vanished, input, settings, added or removed.
    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.instance}, {self.scenario}, {self.method}, seed {self.seed}: {self.message}"


@dataclass(frozen=True)
class Comparison:
    """`control` is None for a run that had nothing to be compared with."""

    control: str | None = None
    num_compared: int = 0
    differences: tuple[Difference, ...] = ()
    # What differs between the runs as a whole, such as a time limit or a version.
    notes: tuple[str, ...] = ()

    def of_kind(self, kind: Kind) -> list[Difference]:
        return [difference for difference in self.differences if difference.kind == kind]

    @property
    def regressions(self) -> list[Difference]:
        return self.of_kind("regression")

    @property
    def verdict(self) -> str:
        return "regression" if self.regressions else "pass" if self.num_compared else "not_compared"

    @property
    def headline(self) -> str:
        if self.control is None:
            return "No earlier run to compare with."
        verdicts = {"regression": "Regression", "pass": "No regression", "not_compared": "Nothing to compare"}
        counts = ", ".join(f"{kind}s: {len(self.of_kind(kind)):,}" for kind in get_args(Kind))
        return (
            f"{verdicts[self.verdict]} against run {self.control}. Results compared: {self.num_compared:,}, {counts}."
        )

    def to_dict(self) -> dict[str, Any]:
        """The content of regression.json."""
        return {"format_version": FORMAT_VERSION, "verdict": self.verdict, **asdict(self)}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Comparison":
        differences = tuple(Difference(**difference) for difference in document["differences"])
        return cls(document["control"], document["num_compared"], differences, tuple(document["notes"]))


@dataclass(frozen=True)
class Intent:
    """What the user meant to differ between two runs. By default, nothing."""

    is_asked_for: Callable[[Key], bool] = lambda key: True
    # Whether a result came from other limits or parameters than in the control.
    is_reconfigured: Callable[[Key], bool] = lambda key: False
    # The proven gap at which a solve may stop, and so the range in which its cost may wander.
    accepted_gap_pct: float = 0.0
    notes: tuple[str, ...] = ()


def compare(control_id: str, control: pd.DataFrame, results: pd.DataFrame, rules: Rules, intent: Intent) -> Comparison:
    """Of two results tables. Only results with the same input hash are judged."""
    before, after = _by_key(control), _by_key(results)
    hashes = {key[:2]: row["input_hash"] for key, row in after.items()}
    differences, num_compared = [], 0
    for key in before | after:
        old, new = before.get(key), after.get(key)
        found: list[tuple[Kind, str, str]]
        if old is None:
            found = [("change", "added", "new in this run")]
        elif hashes.get(key[:2], old["input_hash"]) != old["input_hash"]:
            found = [("change", "input", f"the input changed{_costs(old, new)}")]
        elif new is None and not intent.is_asked_for(key):
            found = [("change", "removed", "no longer asked for")]
        elif new is None:
            found = [("regression" if rules.vanished else "change", "vanished", "the result vanished")]
        elif intent.is_reconfigured(key):
            found = [("change", "settings", f"the limits or parameters changed{_costs(old, new)}")]
        else:
            found = list(_judge(old, new, rules, intent.accepted_gap_pct))
            num_compared += 1
        differences += [Difference(*key, *item) for item in found]
    return Comparison(control_id, num_compared, tuple(differences), intent.notes)


def _by_key(results: pd.DataFrame) -> dict[Key, Row]:
    rows = results.astype(object).where(results.notna(), None).to_dict("records")
    return {Key(*(row[name] for name in KEY)): row for row in rows}


def _costs(old: Row, new: Row | None) -> str:
    return "" if new is None or None in (old["cost"], new["cost"]) else f"; {_cost_change(old, new)}"


def _cost_change(old: Row, new: Row) -> str:
    change = gap_pct(new["cost"], old["cost"])
    return f"cost {old['cost']:,.2f} to {new['cost']:,.2f}" + ("" if change is None else f" ({change:+.2f}%)")


def _judge(old: Row, new: Row, rules: Rules, accepted_gap: float) -> Iterator[tuple[Kind, str, str]]:
    is_timed = "time_limit" in (old["stop_reason"], new["stop_reason"])
    slack = accepted_gap if new["stop_reason"] == "gap" else 0.0
    if old["status"] != new["status"]:
        yield _status_kind(old, new, rules), "status", f"status {old['status']} to {new['status']}"
    if old["cost"] is None or new["cost"] is None:
        return
    allowed_pct = rules.cost_pct
    if allowed_pct is None:
        allowed_pct = slack + (TIMED_COST_PCT if is_timed else COST_PCT)
    growth = new["cost"] - old["cost"]
    # The last term is for the rounding of sums.
    if abs(growth) > abs(old["cost"]) * (allowed_pct / 100 + 1e-9):
        yield "regression" if growth > 0 else "improvement", "cost", _cost_change(old, new)
    yield from _judge_gap(old["gap_pct"], new["gap_pct"], rules, is_timed, slack)
    if rules.time_pct is not None and new["seconds"] > old["seconds"] * (1 + rules.time_pct / 100) + NOISE_SECONDS:
        yield "regression", "time", f"time {old['seconds']:,.1f} s to {new['seconds']:,.1f} s"


def _status_kind(old: Row, new: Row, rules: Rules) -> Kind:
    if STATUS_ORDER.index(new["status"]) < STATUS_ORDER.index(old["status"]):
        return "improvement"
    was_close = new["seconds"] <= PROOF_MARGIN * old["seconds"] + NOISE_SECONDS
    is_noise = new["stop_reason"] == "gap" or (new["stop_reason"] == "time_limit" and was_close)
    return "regression" if rules.status and not (new["status"] == "feasible" and is_noise) else "change"


def _judge_gap(
    old: float | None, new: float | None, rules: Rules, is_timed: bool, slack: float
) -> Iterator[tuple[Kind, str, str]]:
    if old is None:
        return
    if new is None:
        is_noise = is_timed and rules.gap_points is None
        yield "change" if is_noise else "regression", "gap", f"proven gap {old:.2f}% to none"
        return
    allowed = rules.gap_points
    if allowed is None:
        allowed = slack + (max(TIMED_GAP_POINTS, old) if is_timed else GAP_POINTS)
    if abs(new - old) > allowed + 1e-7:
        yield "regression" if new > old else "improvement", "gap", f"proven gap {old:.2f}% to {new:.2f}%"


def trend(runs: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each results table, by run id, oldest first.

    `cost_drift_pct` is the mean of a run's costs against the first cost of the same result on the same input.
    """
    table = pd.concat([results.assign(run=run) for run, results in runs.items()], ignore_index=True)
    first = table.groupby([*KEY, "input_hash"])["cost"].transform("first")
    is_repeated = table.groupby([*KEY, "input_hash"])["cost"].transform("count") > 1
    table["drift"] = (100 * (table["cost"] - first) / first).where(is_repeated & (first > 0))
    summary = table.groupby("run").agg(
        solves=("status", "size"),
        mean_cost=("cost", "mean"),
        cost_drift_pct=("drift", "mean"),
        mean_proven_gap=("gap_pct", "mean"),
        mean_seconds=("seconds", "mean"),
    )
    return summary.reindex(list(runs))
