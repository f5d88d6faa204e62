"""Cutting planes for the square root of a weighted sum of binary choices.

sqrt(offset + Σ weight × choice) is submodular in the set of choices, so its convex envelope is the maximum
of the planes that the greedy algorithm gives (Edmonds, 1970), and each of them is exact along its order.
"""

import numpy as np


def greedy_cut(weights: np.ndarray, point: np.ndarray, offset: float = 0.0) -> tuple[float, np.ndarray]:
    """(constant, slopes) of the plane that is highest at `point` and never above the root on binary choices."""
    order = np.argsort(-point, kind="stable")
    roots = np.sqrt(offset + np.concatenate([[0.0], np.cumsum(weights[order])]))
    slopes = np.empty(len(weights))
    slopes[order] = np.diff(roots)
    return float(roots[0]), slopes
