"""A first choice of sites, for instances whose tight relaxation is slow to give any plan."""

import math

import numpy as np

from scnd_lib.matrix import run_lp
from scnd_lib.models.production.matrix_solver import as_matrix
from scnd_lib.models.production.milp import Milp
from scnd_lib.stopping import Budget

NOISE = 1e-9


def drop_sites(milp: Milp, budget: Budget, seed: int) -> tuple[np.ndarray | None, float | None]:
    """Closes the least used site of the weak LP, one after another.

    Returns the columns of the cheapest step, with sites and set-ups rounded up, and the first LP's bound.
    """
    sites = milp.instance.sites
    solver = as_matrix(milp, without=["links"]).load(seed, is_relaxed=True)
    if run_lp(solver, budget) != "optimal":
        return None, None
    bound = solver.getInfo().objective_function_value
    best, best_cost = None, math.inf
    while True:
        values = np.array(solver.getSolution().col_value)
        share = values[milp.is_open]
        values[milp.is_made[0] :] = values[milp.is_made[0] :] > NOISE
        is_open = np.pad(share > NOISE, (0, len(sites) - len(share)))
        if (cost := milp.cost @ values) < best_cost and not any(sites.violations(is_open)):
            best, best_cost = values, cost
        undecided = np.flatnonzero((share > NOISE) & (share < 1 - NOISE))
        if not len(undecided):
            return best, bound
        column = int(milp.is_open[undecided[share[undecided].argmin()]])
        for state in (0, 1):
            solver.changeColBounds(column, state, state)
            if (reason := run_lp(solver, budget)) != "infeasible":
                break
        if reason != "optimal" or budget.remaining <= 0:
            return best, bound
