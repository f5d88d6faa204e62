"""The genetic algorithm of Najafi et al. (2017, §4.1). An iteration is a generation."""

from collections.abc import Iterable, Iterator
from operator import itemgetter

import numpy as np

from scnd_lib.models.production.chromosomes import Chromosomes, warm_up
from scnd_lib.models.production.instance import Instance
from scnd_lib.models.production.methods import GaParameters
from scnd_lib.models.production.plan import Plan
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget

__all__ = ["solve", "warm_up"]

# (fitness, genes)
Member = tuple[float, np.ndarray]


def solve(instance: Instance, parameters: GaParameters, budget: Budget, seed: int) -> Outcome[Plan]:
    chromosomes = Chromosomes(instance, budget, seed)

    def scored(candidates: Iterable[np.ndarray]) -> Iterator[Member]:
        for genes in candidates:
            yield chromosomes.fitness(genes), genes
            if budget.remaining <= 0:
                return

    population = list(scored(chromosomes.draw() for _ in range(parameters.population)))
    for generation in range(parameters.generations):
        if reason := budget.exhausted(generation):
            return chromosomes.outcome(reason)
        offspring = scored(_offspring(chromosomes, population, parameters))
        population = sorted([*population, *offspring], key=itemgetter(0))[: parameters.population]
    return chromosomes.outcome(budget.exhausted() or "converged")


def _offspring(chromosomes: Chromosomes, population: list[Member], parameters: GaParameters) -> Iterator[np.ndarray]:
    """Pairs chosen by roulette wheel exchange the products behind a cut, and each child mutates."""
    random = chromosomes.random
    weight = 1 / np.maximum([fitness for fitness, _ in population], 1e-12)
    for pair in random.choice(len(population), ((len(population) + 1) // 2, 2), p=weight / weight.sum()):
        first, second = (population[parent][1] for parent in pair)
        crosses = len(chromosomes.product_starts) > 0 and random.random() < parameters.crossover
        cut = random.choice(chromosomes.product_starts) if crosses else 0
        for head, tail in ((first, second), (second, first)):
            yield chromosomes.mutated(np.concatenate([head[:cut], tail[cut:]]), parameters.mutation)
