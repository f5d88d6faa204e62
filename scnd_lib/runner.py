"""Runs one method on one instance, and lets the evaluator have the last word."""

import importlib
import logging
import math
from dataclasses import replace
from types import ModuleType
from typing import Any

from scnd_lib.cache import warm_up
from scnd_lib.findings import BadInput, Finding
from scnd_lib.model import Method, Model
from scnd_lib.registry import MethodChoice, get_model
from scnd_lib.result import Outcome, Result
from scnd_lib.stopping import DEFAULT_SECONDS, OPTIMAL_GAP_PCT, Budget, StopRule, gap_pct
from scnd_lib.tables.dataset import Dataset

logger = logging.getLogger("scnd")

# Solvers work to tolerances, so a true bound can pass the cost by this fraction.
BOUND_TOLERANCE = 1e-5
MIN_EXPLAIN_SECONDS = 10.0
MAX_VIOLATIONS_SHOWN = 5


def method_module(method: Method[Any]) -> ModuleType:
    return importlib.import_module(method.function.partition(":")[0])


def refusals(method: Method[Any], instance: Any) -> list[Finding]:
    """What the method cannot honour in the instance."""
    return [
        Finding(f"method {method.name} cannot honour {feature}", expected="another method, such as auto")
        for feature in (method.unsupported(instance) if method.unsupported else ())
    ]


def run_method(
    dataset: Dataset, choice: MethodChoice, rule: StopRule, seed: int, start: Any = None, instance: Any = None
) -> Result:
    """Raises only BadInput: a method that fails gives a result with status `error`.

    `start` is a feasible plan, for the methods that take one. `instance` is the dataset's, if it is already built.
    """
    model = get_model(dataset.model)
    method, parameters = choice.resolve(model)
    instance = model.build(dataset) if instance is None else instance
    if findings := refusals(method, instance):
        raise BadInput(findings)

    blank = Result(dataset.name, dataset.scenario, model.name, choice.title, seed, "error", "error")
    if causes := model.shortfalls(instance):
        return replace(blank, status="infeasible", stop_reason="infeasible", message="\n".join(causes))

    module = method_module(method)
    warm_up(module)
    function = getattr(module, method.function.partition(":")[2])
    extra = {"start": start} if start is not None and method.takes_start else {}
    budget = Budget(rule)
    try:
        outcome = function(instance, parameters, budget, seed, **extra)
        timed = replace(blank, seconds=budget.elapsed, stop_reason=outcome.stop_reason, message=outcome.message)
        result = _judge(model, instance, outcome, timed, rule)
    except BadInput:
        raise
    except Exception as error:
        logger.debug("%s failed on %s", choice.title, dataset.name, exc_info=True)
        return replace(blank, seconds=budget.elapsed, message=f"{type(error).__name__}: {error}")
    return replace(result, trace=tuple(budget.trace))


def _judge(model: Model[Any, Any], instance: Any, outcome: Outcome[Any], timed: Result, rule: StopRule) -> Result:
    bound = outcome.lower_bound
    bound = float(bound) if bound is not None and math.isfinite(bound) else None
    if outcome.stop_reason == "infeasible":
        causes = model.explain(instance, max(MIN_EXPLAIN_SECONDS, rule.seconds or DEFAULT_SECONDS))
        message = "\n".join(causes) or outcome.message or "no plan meets every constraint"
        return replace(timed, status="infeasible", message=message)
    if outcome.plan is None:
        message = outcome.message or "stopped before any plan was found"
        status = "error" if outcome.stop_reason == "error" else "no_solution"
        return replace(timed, status=status, lower_bound=bound, message=message)  # type: ignore[arg-type]

    evaluation = model.evaluate(instance, outcome.plan)
    if not evaluation.is_feasible:
        broken = "; ".join(evaluation.violations[:MAX_VIOLATIONS_SHOWN])
        return replace(timed, stop_reason="error", message=f"the plan failed its check: {broken}")
    cost = evaluation.cost
    if bound is not None and bound > cost + BOUND_TOLERANCE * max(1.0, abs(cost)):
        return replace(timed, stop_reason="error", message=f"the bound {bound} exceeds the plan's cost {cost}")

    bound = None if bound is None else min(bound, cost)
    gap = gap_pct(cost, bound)
    is_optimal = gap is not None and gap <= OPTIMAL_GAP_PCT + 1e-9
    # A method says that its gap is closed; whether that makes the plan optimal is decided here.
    stop_reason = timed.stop_reason
    if stop_reason in ("optimal", "gap"):
        stop_reason = "optimal" if is_optimal else "gap"
    return replace(
        timed,
        status="optimal" if is_optimal else "feasible",
        stop_reason=stop_reason,
        cost=cost,
        lower_bound=bound,
        costs={name: float(value) for name, value in evaluation.costs.items()},
        message="\n".join(filter(None, (timed.message, *evaluation.warnings))),
        tables=model.write_plan(instance, outcome.plan),
    )
