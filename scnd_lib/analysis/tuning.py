"""Tunes a method's parameters by response surface, as in Najafi et al. (2017, §4.3). The caller runs the trials."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from scnd_lib.analysis.gaps import PROBLEM
from scnd_lib.analysis.response_surface import Surface, face_centred_design
from scnd_lib.analysis.statistics import LEVEL, NOISE, PairedTest, paired_test
from scnd_lib.findings import BadInput, Finding
from scnd_lib.model import Method, Model
from scnd_lib.registry import MethodChoice

# A range whose ends are this many times apart is divided by ratios, or its low decades would never be tried.
LOGARITHMIC_FROM = 1000
SIGNIFICANT_DIGITS = 6
DEFAULT_CONFIRMATIONS = 10
DEFAULTS, TUNED = "defaults", "tuned"


@dataclass(frozen=True)
class Factor:
    name: str
    default: float
    low: float
    high: float
    is_whole: bool

    @property
    def is_logarithmic(self) -> bool:
        return 0 < self.low * LOGARITHMIC_FROM <= self.high

    def value(self, coded: float) -> float:
        share = float(coded + 1) / 2
        value = self.low + share * (self.high - self.low)
        if self.is_logarithmic:
            value = self.low * (self.high / self.low) ** share
        return (
            round(value) if self.is_whole else min(max(float(f"{value:.{SIGNIFICANT_DIGITS}g}"), self.low), self.high)
        )

    def coded(self, value: float) -> float:
        scale = math.log if self.is_logarithmic else float
        return 2 * (scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low)) - 1


def _factors(method: Method[Any]) -> list[Factor]:
    return [
        Factor(name, field.default, *cast(tuple[float, float], limits), is_whole=field.annotation is int)
        for name, field in method.parameters.model_fields.items()
        if isinstance(field.json_schema_extra, dict) and isinstance(limits := field.json_schema_extra.get("tune"), list)
    ]


class Trial(NamedTuple):
    """One setting and seed, to be solved on every problem."""

    label: str
    parameters: Mapping[str, Any]
    seed: int


@dataclass(frozen=True)
class Space:
    """A method's declared ranges, less the parameters that the user has fixed."""

    method: str
    fixed: Mapping[str, Any]
    factors: tuple[Factor, ...]

    @classmethod
    def of(cls, model: Model[Any, Any], choice: MethodChoice) -> "Space":
        method, parameters = choice.resolve(model)
        if not _factors(method):
            others = ", ".join(other.name for other in model.methods if _factors(other))
            expected = f"one of {others}" if others else ""
            raise BadInput(Finding(f"method {method.name} has no parameters to tune", expected=expected))
        factors = tuple(factor for factor in _factors(method) if factor.name not in choice.parameters)
        if not factors:
            raise BadInput(Finding(f"every tunable parameter of {method.name} is fixed", expected="one left free"))
        return cls(method.name, parameters.model_dump(mode="json", exclude_unset=True), factors)

    @property
    def defaults(self) -> dict[str, Any]:
        return {**self.fixed, **{factor.name: factor.default for factor in self.factors}}

    def setting(self, point: np.ndarray) -> dict[str, Any]:
        return {**self.fixed, **{f.name: f.value(coded) for f, coded in zip(self.factors, point, strict=True)}}

    def points(self, settings: Sequence[Mapping[str, Any]]) -> np.ndarray:
        return np.array([[factor.coded(setting[factor.name]) for factor in self.factors] for setting in settings])

    def design(self, first_seed: int, repeats: int) -> list[Trial]:
        """Each run has a seed of its own, so that the residuals measure chance."""
        points = np.tile(face_centred_design(len(self.factors)), (repeats, 1))
        return [Trial(f"run-{run + 1}", self.setting(point), first_seed + run) for run, point in enumerate(points)]


def mean_gaps(trials: Sequence[Trial], solves: pd.DataFrame) -> np.ndarray:
    """By trial: its cost above each problem's cheapest, in per cent, as a mean over the problems.

    A solve without a plan counts as twice its problem's worst gap and one point more.
    """
    costs = solves.pivot(index=["method", "seed"], columns=PROBLEM, values="cost").astype(float)
    costs = costs.loc[[(trial.label, trial.seed) for trial in trials]]
    best = costs.min()
    gaps = (100 * (costs - best) / best.where(best > 0, 1.0)).mask(costs <= best * (1 + NOISE), 0.0)
    return gaps.fillna(2 * gaps.max().fillna(0.0) + 1).mean(axis=1).to_numpy()


@dataclass(frozen=True, eq=False)
class Proposal:
    """The surface through a design's results, and its best setting in range."""

    space: Space
    design: Sequence[Trial]
    surface: Surface
    parameters: Mapping[str, Any]

    @classmethod
    def of(cls, space: Space, design: Sequence[Trial], solves: pd.DataFrame) -> "Proposal":
        gaps = mean_gaps(design, solves)
        surface = Surface.fit(space.points([trial.parameters for trial in design]), gaps)
        return cls(space, design, surface, space.setting(surface.lowest_point()) if np.ptp(gaps) else space.defaults)

    def confirmation(self, count: int) -> list[Trial]:
        """The proposal and the defaults in turn, on seeds that the design has not seen."""
        seeds = self.design[-1].seed + 1 + np.arange(count)
        settings = {TUNED: self.parameters, DEFAULTS: self.space.defaults}
        return [Trial(label, setting, seed) for seed in seeds.tolist() for label, setting in settings.items()]


@dataclass(frozen=True, eq=False)
class Tuning:
    proposal: Proposal
    # The confirming solves, and the test of their gaps: tuned − defaults, in points of per cent.
    solves: pd.DataFrame
    test: PairedTest

    @classmethod
    def of(cls, proposal: Proposal, trials: Sequence[Trial], solves: pd.DataFrame) -> "Tuning":
        gaps = mean_gaps(trials, solves)
        is_tuned = np.array([trial.label == TUNED for trial in trials])
        return cls(proposal, solves, paired_test(gaps[is_tuned], gaps[~is_tuned]))

    @property
    def is_confirmed(self) -> bool:
        """Cheaper by more than chance explains, and without a plan no more often."""
        plans = self.solves.groupby("method")["cost"].count()
        return bool(self.test.difference < 0 and self.test.t_p < LEVEL and plans[TUNED] >= plans[DEFAULTS])

    @property
    def parameters(self) -> dict[str, Any]:
        """Those to use."""
        return dict(self.proposal.parameters if self.is_confirmed else self.proposal.space.defaults)

    @property
    def method_text(self) -> str:
        """As `--method` takes it."""
        return ",".join([self.proposal.space.method, *(f"{name}={value}" for name, value in self.parameters.items())])
