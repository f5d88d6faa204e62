"""Whether methods really differ: confidence intervals and paired tests over a run's repeats."""

import math
from dataclasses import asdict, dataclass
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from scnd_lib.analysis.gaps import PROBLEM

LEVEL = 0.05
MEASURES = ("cost", "seconds")
# Two equal differences are too easily a coincidence, and would give a t-test p = 0.
MIN_PAIRS = 3
# Values closer than this share of their size differ by rounding alone.
NOISE = 1e-9
# A solve that is faster than this is timed as this, so that ratios of times are finite.
MIN_SECONDS = 1e-6


class Interval(NamedTuple):
    """A mean and half the width of its 95% confidence interval. NaN where the sample is too small."""

    mean: float
    margin: float


def mean_interval(values: np.ndarray) -> Interval:
    if len(values) < 2:
        return Interval(float(values[0]) if len(values) else math.nan, math.nan)
    error = np.std(values, ddof=1) / math.sqrt(len(values))
    return Interval(float(np.mean(values)), float(_t_quantile(len(values) - 1) * error))


@lru_cache
def _t_quantile(degrees_of_freedom: int) -> float:
    return float(stats.t.ppf(1 - LEVEL / 2, degrees_of_freedom))


@dataclass(frozen=True)
class PairedTest:
    """Of first − second. The p-values are two-sided, and NaN with too few pairs."""

    num_pairs: int
    difference: float
    margin: float
    t_p: float
    wilcoxon_p: float
    is_identical: bool


def paired_test(first: np.ndarray, second: np.ndarray) -> PairedTest:
    """Pairs in which either value is NaN are left out."""
    is_pair = ~np.isnan(first - second)
    first, second = first[is_pair], second[is_pair]
    noise = NOISE * np.maximum(np.abs(first), np.abs(second))
    differences = np.where(np.abs(first - second) > noise, first - second, 0.0)
    if len(differences) < MIN_PAIRS:
        t_p = wilcoxon_p = math.nan
    elif not differences.any():
        t_p = wilcoxon_p = 1.0
    else:
        is_constant = np.ptp(differences) <= noise.max()
        t_p = 0.0 if is_constant else float(stats.ttest_1samp(differences, 0.0).pvalue)
        differing = np.sign(differences) if is_constant else differences[differences != 0]
        wilcoxon_p = _wilcoxon(tuple(np.sort(np.sign(differing) * stats.rankdata(np.abs(differing)))))
    is_identical = len(differences) > 0 and not differences.any()
    return PairedTest(len(differences), *mean_interval(differences), t_p, wilcoxon_p, is_identical)


@lru_cache(maxsize=4096)
def _wilcoxon(signed_ranks: tuple[float, ...]) -> float:
    """Cached, because with ties SciPy tries every pattern of signs, and deterministic methods tie alike."""
    return float(stats.wilcoxon(signed_ranks).pvalue) if len(signed_ranks) > 1 else 1.0


def holm(p_values: pd.Series) -> pd.Series:
    """Holm's correction, which bounds the chance of any false finding among the tests. NaN is no test."""
    ordered = p_values.dropna().sort_values()
    return (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1.0).reindex(p_values.index)


def with_plans(results: pd.DataFrame) -> pd.DataFrame:
    """A solve that fails quickly must not count as a fast one."""
    solved = results[results["cost"].notna()]
    return solved.assign(seconds=solved["seconds"].clip(lower=MIN_SECONDS))


def means(results: pd.DataFrame) -> pd.DataFrame:
    """By instance, scenario and method: `repeats`, `plans`, and an Interval for each measure."""
    rows = []
    for key, solves in results.groupby([*PROBLEM, "method"], sort=False):
        has_plan = solves["cost"].notna().to_numpy()
        intervals = [mean_interval(solves[measure].to_numpy()[has_plan]) for measure in MEASURES]
        rows.append([*key, len(solves), int(has_plan.sum()), *intervals])
    return pd.DataFrame(rows, columns=[*PROBLEM, "method", "repeats", "plans", *MEASURES])


def compare_by_problem(results: pd.DataFrame) -> pd.DataFrame:
    """A PairedTest for each instance, scenario, measure and two methods, paired by seed."""
    rows = []
    for problem, solves in with_plans(results).groupby(PROBLEM, sort=False):
        for measure in MEASURES:
            by_seed = solves.pivot(index="seed", columns="method", values=measure)[solves["method"].unique()]
            rows += [dict(zip(PROBLEM, problem, strict=True)) | row for row in _each_pair(by_seed, measure)]
    return _corrected(rows)


def compare_overall(results: pd.DataFrame) -> pd.DataFrame:
    """A PairedTest for each measure and two methods, on the logarithms of their means, paired by problem.

    Repeats of one instance are not independent evidence about other instances, so each problem counts once.
    """
    solved, rows = with_plans(results), []
    for measure in MEASURES:
        by_problem = solved.groupby([*PROBLEM, "method"])[measure].mean().unstack()[solved["method"].unique()]
        rows += _each_pair(np.log(by_problem.where(by_problem > 0)), measure)
    return _corrected(rows)


def _each_pair(samples: pd.DataFrame, measure: str) -> list[dict[str, object]]:
    return [
        {"measure": measure, "first": first, "second": second}
        | asdict(paired_test(samples[first].to_numpy(), samples[second].to_numpy()))
        for first, second in combinations(samples.columns, 2)
    ]


def _corrected(rows: list[dict[str, object]]) -> pd.DataFrame:
    """The tests of one kind on one measure are a family."""
    table = pd.DataFrame(rows)
    for column in ("t_p", "wilcoxon_p") if rows else ():
        table[column] = table.groupby("measure")[column].transform(holm)
    return table
