"""Hands the MILP's rows straight to HiGHS, as building through Pyomo would take longer than most solves."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy import sparse

from scnd_lib.highs import solver_gap
from scnd_lib.matrix import Matrix
from scnd_lib.models.production.milp import Milp
from scnd_lib.models.production.plan import Plan
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget

# Lower and upper bounds by column.
Box = tuple[np.ndarray, np.ndarray]


def as_matrix(milp: Milp, without: Collection[str] = ()) -> Matrix:
    """With every column whole, and all families of constraints but the named ones."""
    matrices, lows, highs = zip(*(rows for name, rows in milp.constraints.items() if name not in without), strict=True)
    rows = (sparse.vstack(matrices, format="csr"), np.concatenate(lows), np.concatenate(highs))
    return Matrix(milp.cost, milp.lower, milp.upper, np.ones(len(milp.cost), bool), *rows, milp.offset)


def solve_columns(
    milp: Milp,
    budget: Budget,
    seed: int,
    *,
    whole_units: bool = True,
    box: Box | None = None,
    start: Plan | None = None,
    gap_share: float = 1.0,
) -> Outcome[np.ndarray]:
    """The values of the columns. With a tighter `box`, bound and stop reason hold only within it."""
    lower, upper = box or (milp.lower, milp.upper)
    is_integer = whole_units | (np.arange(len(milp.cost)) >= milp.is_made[0])
    matrix = replace(as_matrix(milp), lower=lower, upper=upper, is_integer=is_integer)
    reason, values, bound = matrix.solve(
        budget,
        seed,
        None if start is None else milp.values(start),
        mip_rel_gap=gap_share * solver_gap(budget),
        # It takes longer than the rest of a typical solve, and the rounding here does its job.
        mip_heuristic_run_feasibility_jump=False,
    )
    return Outcome(values, reason, None if reason == "infeasible" else bound)
