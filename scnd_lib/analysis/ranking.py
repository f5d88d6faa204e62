"""Ranks methods: simple additive weighting with entropy weights, and performance profiles."""

import numpy as np
import pandas as pd
from scipy import stats

from scnd_lib.analysis.gaps import PROBLEM
from scnd_lib.analysis.statistics import MEASURES, NOISE, with_plans

# Below this, an entropy differs from its maximum by rounding alone.
MIN_DIVERGENCE = 1e-14


def entropy_weights(matrix: np.ndarray) -> np.ndarray:
    """For a row for each method and a column for each measure. A measure weighs more the more methods differ on it."""
    varies = np.ptp(matrix, axis=0) > 0
    divergence = np.zeros(matrix.shape[1])
    if varies.any():
        divergence[varies] = 1 - stats.entropy(matrix[:, varies], base=len(matrix))
    divergence[divergence < MIN_DIVERGENCE] = 0.0
    return divergence / divergence.sum() if divergence.any() else np.full(len(divergence), 1 / len(divergence))


def saw_scores(matrix: np.ndarray) -> np.ndarray:
    """By method, where less of each measure is better. A method that is best on every measure scores 1."""
    return np.divide(matrix.min(axis=0), matrix, out=np.ones(matrix.shape), where=matrix > 0) @ entropy_weights(matrix)


def saw_ranking(results: pd.DataFrame) -> pd.DataFrame:
    """By instance and scenario, best first, among the methods that had a plan in every repeat."""
    is_reliable = results["cost"].notna().groupby([results[name] for name in (*PROBLEM, "method")]).transform("all")
    rows = []
    for problem, solves in with_plans(results[is_reliable]).groupby(PROBLEM, sort=False):
        matrix = solves.groupby("method", sort=False)[list(MEASURES)].mean()
        if len(matrix) < 2:
            continue
        scores, weights = saw_scores(matrix.to_numpy()), entropy_weights(matrix.to_numpy())
        for place in np.argsort(-scores, kind="stable"):
            rank = 1 + int((scores > scores[place] + NOISE).sum())
            rows.append([*problem, matrix.index[place], rank, scores[place], *weights])
    return pd.DataFrame(rows, columns=[*PROBLEM, "method", "rank", "score", *(f"{name}_weight" for name in MEASURES)])


def performance_ratios(results: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Each method's value over the best (Dolan and Moré, 2002); infinite without a plan.

    There is a row for each instance, scenario and seed on which any method has a plan.
    """
    values = with_plans(results).pivot(index=[*PROBLEM, "seed"], columns="method", values=measure)
    values = values.reindex(columns=results["method"].unique())
    best = values.min(axis=1)
    return values.div(best, axis=0).mask(values.le(best * (1 + NOISE), axis=0), 1.0).fillna(np.inf)
