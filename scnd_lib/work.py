"""One solve of a batch, as a worker performs it. Workers need this library and nothing above it."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

from scnd_lib import cache, inputs
from scnd_lib.baseline import price_today
from scnd_lib.incumbent import Incumbent, solve_against
from scnd_lib.names import safe_name
from scnd_lib.plans import plan_files
from scnd_lib.registry import MethodChoice, get_model
from scnd_lib.result import BASE_SCENARIO, Result
from scnd_lib.runner import method_module, run_method
from scnd_lib.stopping import StopRule
from scnd_lib.tables import scenarios
from scnd_lib.tables.dataset import Dataset
from scnd_lib.validate import validate

# Pyomo captures HiGHS's output for the whole process, and two solves at once hang in that.
_one_at_a_time = threading.Lock()
_instances: WeakKeyDictionary[Dataset, Any] = WeakKeyDictionary()


@dataclass(frozen=True)
class Solve:
    """What to solve and how. The data travels apart from it, so that many solves share one copy."""

    instance: str
    model: str
    scenario: scenarios.Scenario | None
    method: MethodChoice
    rule: StopRule
    seed: int
    # Prices today's network instead of designing one.
    is_baseline: bool = False
    incumbent: Incumbent | None = None

    @property
    def scenario_name(self) -> str:
        return self.scenario.name if self.scenario else BASE_SCENARIO

    @property
    def folder(self) -> str:
        """Where its plan lies in a run folder."""
        if self.is_baseline:
            return baseline_folder(self.instance, self.scenario_name)
        parts = (self.instance, self.scenario_name, f"{self.method.title}-{self.seed}")
        return "/".join(["plans", *map(safe_name, parts)])


def baseline_folder(instance: str, scenario: str) -> str:
    return f"baseline/{safe_name(instance)}/{safe_name(scenario)}"


@dataclass(frozen=True)
class Solved:
    """The content of result.json, and every file of the plan folder."""

    record: dict[str, Any]
    files: dict[str, bytes]

    @classmethod
    def of(cls, result: Result) -> "Solved":
        return cls(result.to_dict(), plan_files(result))


def failed(solve: Solve, message: str, seconds: float = 0.0) -> Solved:
    key = (solve.instance, solve.scenario_name, solve.model, solve.method.title, solve.seed)
    return Solved.of(Result(*key, "error", "error", seconds, message=message))


@lru_cache(maxsize=1)
def _generated(spec: str, name: str) -> Dataset:
    return validate(inputs.read(spec).overridden({}, name))


def dataset_of(source: str | Dataset, name: str, scenario: scenarios.Scenario | None) -> Dataset:
    """`source` is the unedited data, or the spec that generates it."""
    base = _generated(source, name) if isinstance(source, str) else source
    return validate(scenarios.apply(base, scenario)) if scenario else base


def _instance_of(dataset: Dataset) -> Any:
    """The methods and repeats of a problem come in a row, and instances are immutable, so the last one is kept."""
    if dataset not in _instances:
        _instances.clear()
        _instances[dataset] = get_model(dataset.model).build(dataset)
    return _instances[dataset]


def perform(source: str | Dataset, solve: Solve) -> Solved:
    """Has no side effects, so it can be run again after a worker's death."""
    with _one_at_a_time:
        dataset = dataset_of(source, solve.instance, solve.scenario)
        if solve.is_baseline:
            return Solved.of(price_today(dataset, solve.rule, solve.seed, solve.scenario))
        if solve.incumbent:
            return Solved.of(solve_against(dataset, solve.method, solve.rule, solve.seed, solve.incumbent))
        return Solved.of(run_method(dataset, solve.method, solve.rule, solve.seed, instance=_instance_of(dataset)))


def needs_compiling(methods: Iterable[tuple[str, str]]) -> bool:
    """For (model, method) names: whether a solve in this process would first have to compile."""
    chosen = (MethodChoice(method).resolve(get_model(model))[0] for model, method in methods)
    return any(cache.needs_compiling(method_module(method)) for method in chosen)
