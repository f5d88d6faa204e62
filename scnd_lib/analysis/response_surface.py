"""Face-centred central composite designs and quadratic response surfaces, in coded units from -1 to 1."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from scipy import stats

NUM_CENTRE_POINTS = 6
# From this many factors on, half the corners still tell all main effects and two-factor interactions apart.
HALF_FRACTION_FROM = 5


def face_centred_design(num_factors: int) -> np.ndarray:
    """A row for each run: the corners, the centre of each face, and the centre repeated."""
    corners = np.array(list(product((-1.0, 1.0), repeat=num_factors)))
    if num_factors >= HALF_FRACTION_FROM:
        corners = corners[corners.prod(axis=1) > 0]
    faces = np.eye(num_factors)
    return np.vstack([corners, 0 - faces, faces, np.zeros((NUM_CENTRE_POINTS, num_factors))])


def _terms(num_factors: int) -> list[tuple[int, ...]]:
    """The factors that each term multiplies: constant, linear, interactions, squares."""
    factors = range(num_factors)
    return [(), *((one,) for one in factors), *combinations(factors, 2), *((one, one) for one in factors)]


def term_names(factors: Sequence[str]) -> list[str]:
    return [" × ".join(factors[one] for one in term) or "constant" for term in _terms(len(factors))]


def _expanded(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points[:, list(term)].prod(axis=1) for term in _terms(points.shape[1])])


@dataclass(frozen=True, eq=False)
class Surface:
    """Arrays are by term. Where the response does not vary, R² and the p-values are NaN."""

    num_factors: int
    coefficients: np.ndarray
    standard_errors: np.ndarray
    p_values: np.ndarray
    r_squared: float
    # Of the F-test that the surface explains more than a constant does.
    model_p: float

    @classmethod
    def fit(cls, points: np.ndarray, response: np.ndarray) -> "Surface":
        """By least squares, with a pseudo-inverse because a whole parameter with two values has no curvature."""
        matrix = _expanded(points)
        inverse, rank = np.linalg.pinv(matrix, rcond=1e-10), np.linalg.matrix_rank(matrix)
        coefficients = inverse @ response
        residual, total = np.sum((response - matrix @ coefficients) ** 2), np.sum((response - response.mean()) ** 2)
        freedom = len(response) - rank
        variance = residual / freedom
        errors = np.sqrt(variance * (inverse**2).sum(axis=1))
        with np.errstate(divide="ignore", invalid="ignore"):
            p_values = 2 * stats.t.sf(np.abs(coefficients / errors), freedom)
            model_p = stats.f.sf((total - residual) / (rank - 1) / variance, rank - 1, freedom)
            return cls(points.shape[1], coefficients, errors, p_values, float(1 - residual / total), float(model_p))

    def predict(self, points: np.ndarray) -> np.ndarray:
        return _expanded(points) @ self.coefficients

    def lowest_point(self) -> np.ndarray:
        """The exact minimum in range. The surface may be a saddle, so each face's stationary point is tried."""
        size = self.num_factors
        slope, curvature = self.coefficients[1 : size + 1], np.zeros((size, size))
        for term, coefficient in zip(_terms(size)[size + 1 :], self.coefficients[size + 1 :], strict=True):
            curvature[term] = coefficient
        curvature += curvature.T
        # A 0 marks a factor that is free on that face.
        points = np.array(list(product((0.0, -1.0, 1.0), repeat=size)))
        for point in points:
            if (is_free := point == 0).any():
                gradient = (slope + curvature @ point)[is_free]
                point[is_free] = np.linalg.lstsq(curvature[np.ix_(is_free, is_free)], -gradient)[0].clip(-1, 1)
        return points[self.predict(points).argmin()]
