"""The simulated annealing of Najafi et al. (2017, §4.2). An iteration is one move of every solution."""

import math

from scnd_lib.models.production.chromosomes import Chromosomes, warm_up
from scnd_lib.models.production.instance import Instance
from scnd_lib.models.production.methods import SaParameters
from scnd_lib.models.production.plan import Plan
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget

__all__ = ["solve", "warm_up"]


def solve(instance: Instance, parameters: SaParameters, budget: Budget, seed: int) -> Outcome[Plan]:
    chromosomes = Chromosomes(instance, budget, seed)
    # With no fitness yet, each random start is replaced by its first neighbour.
    solutions = [(math.inf, chromosomes.draw()) for _ in range(parameters.population)]
    for iteration in range(parameters.steps**2):
        # The inverse of the temperature, which unlike the temperature itself cannot overflow.
        coldness = (
            parameters.cooling ** (parameters.steps - iteration // parameters.steps) / parameters.final_temperature
        )
        for number, (fitness, genes) in enumerate(solutions):
            if reason := budget.exhausted(iteration):
                return chromosomes.outcome(reason)
            neighbour = chromosomes.mutated(genes, parameters.mutation)
            new_fitness = chromosomes.fitness(neighbour)
            if new_fitness <= fitness or chromosomes.random.random() < math.exp((fitness - new_fitness) * coldness):
                solutions[number] = new_fitness, neighbour
    return chromosomes.outcome("converged")
