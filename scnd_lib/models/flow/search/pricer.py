"""The cheapest flows through a given set of sites."""

import numpy as np

from scnd_lib.highs import MipSolver
from scnd_lib.models.flow.instance import Instance
from scnd_lib.models.flow.milp import Milp
from scnd_lib.models.flow.plan import Plan
from scnd_lib.stopping import Budget


class Pricer:
    def __init__(self, instance: Instance) -> None:
        self._milp = Milp(instance, np.arange(len(instance.lanes)))
        self._solver = MipSolver(self._milp.model)

    @staticmethod
    def warm_up() -> None:
        """Nothing is compiled."""

    def price(self, is_open: np.ndarray, budget: Budget) -> float:
        for site, variable in self._milp.model.is_open.items():
            variable.bounds = (int(is_open[site]),) * 2
        self._solver._is_fresh = False
        objective = self._solver.solve(budget).objective
        return np.inf if objective is None else objective

    def plan(self) -> Plan:
        return self._milp.plan()
