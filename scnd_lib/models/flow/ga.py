"""The genetic algorithm of Koç et al. (2018, §4). An iteration makes one offspring."""

from typing import NamedTuple

import numpy as np

from scnd_lib.kernels import kernel
from scnd_lib.models.flow.generate import FORWARD
from scnd_lib.models.flow.instance import Instance, build
from scnd_lib.models.flow.methods import GaParameters
from scnd_lib.models.flow.plan import Plan, make_plan
from scnd_lib.models.flow.priority_decoder import Decoded, Decoder, decode, make_decoder
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason, StopRule
from scnd_lib.validate import validate

# Genes decoded between two looks at the clock.
GENES_PER_SLICE = 200_000


class Population(NamedTuple):
    """The first `counters[SIZE]` rows are alive."""

    chromosomes: np.ndarray
    fitness: np.ndarray
    counters: np.ndarray


SIZE, STALLED = 0, 1


@kernel
def _tournament(population: Population, draws: np.ndarray) -> int:
    size = population.counters[SIZE]
    first = int(draws[0] * size)
    second = (first + 1 + int(draws[1] * (size - 1))) % size
    return first if population.fitness[first] <= population.fitness[second] else second


@kernel
def _breed(decoder: Decoder, population: Population, mutation: float, draws: np.ndarray, child: np.ndarray) -> None:
    """Each segment comes whole from one parent, and may then have two priorities swapped."""
    parents = (_tournament(population, draws[0, :2]), _tournament(population, draws[0, 2:]))
    for echelon in range(len(decoder.segment_start) - 1):
        start, end = decoder.segment_start[echelon], decoder.segment_start[echelon + 1]
        side, mutates, first_draw, second_draw = draws[1 + echelon]
        parent = population.chromosomes[parents[int(side < 0.5)]]
        for gene in range(start, end):
            child[gene] = parent[gene]
        if mutates < mutation:
            first, second = start + int(first_draw * (end - start)), start + int(second_draw * (end - start))
            child[first], child[second] = child[second], child[first]


@kernel
def _add_offspring(decoder: Decoder, population: Population, mutation: float, draws: np.ndarray, out: Decoded) -> None:
    """One offspring for each block of `draws`."""
    for block in draws:
        size = population.counters[SIZE]
        _breed(decoder, population, mutation, block, population.chromosomes[size])
        population.fitness[size] = decode(decoder, population.chromosomes[size], out)
        is_better = population.fitness[size] < population.fitness[:size].min()
        population.counters[STALLED] = 0 if is_better else population.counters[STALLED] + 1
        population.counters[SIZE] += 1


def _select_survivors(population: Population, count: int) -> None:
    """The fittest survive, but for diversity a clone goes before any other."""
    order = np.argsort(population.fitness, kind="stable")
    is_clone = np.diff(population.fitness[order], prepend=-np.inf) == 0
    survivors = order[np.argsort(is_clone, kind="stable")][:count]
    population.chromosomes[:count] = population.chromosomes[survivors]
    population.fitness[:count] = population.fitness[survivors]
    population.counters[SIZE] = count


def solve(instance: Instance, parameters: GaParameters, budget: Budget, seed: int) -> Outcome[Plan]:
    decoder, decoded = make_decoder(instance)
    random = np.random.default_rng(seed)
    tier = instance.sites.tier
    segments = [np.flatnonzero((tier == number) | (tier == number + 1)) for number in range(tier.max())]
    room, length = parameters.population + parameters.offspring, decoder.segment_start[-1]
    population = Population(np.zeros((room, length), np.int32), np.full(room, np.inf), np.zeros(2, np.int64))
    for member in range(parameters.population):
        population.chromosomes[member] = np.concatenate([random.permutation(segment) for segment in segments])
        population.fitness[member] = decode(decoder, population.chromosomes[member], decoded)
    population.counters[SIZE] = parameters.population

    iterations = 0
    infeasible_from = decoder.shortage_cost * instance.total_demand - np.abs(decoder.open_cost).sum()
    reason: StopReason | None = None
    while not (reason := budget.exhausted(iterations) or _converged(population, parameters)):
        left = (budget.rule.iterations or np.inf) - iterations
        count = int(min(room - population.counters[SIZE], left, 1 + GENES_PER_SLICE // length))
        _add_offspring(decoder, population, parameters.mutation, random.random((count, 1 + len(segments), 4)), decoded)
        iterations += count
        if population.counters[SIZE] == room:
            _select_survivors(population, parameters.population)
        if population.fitness[0] < infeasible_from:
            budget.record(population.fitness[0] + instance.sites.all_closed_cost)

    decode(decoder, population.chromosomes[population.fitness[: population.counters[SIZE]].argmin()], decoded)
    count, shortage = int(decoded.totals[0]), decoded.totals[1]
    if shortage:
        return Outcome(None, reason, message="no chromosome decoded to a plan that meets all demand")
    return Outcome(make_plan(instance, decoded.is_open, decoded.lanes[:count], decoded.quantity[:count]), reason)


def _converged(population: Population, parameters: GaParameters) -> StopReason | None:
    return "converged" if population.counters[STALLED] >= parameters.patience else None


def warm_up() -> None:
    solve(
        build(validate(FORWARD.make("2ech-1", 0))),
        GaParameters(population=2),
        Budget(StopRule(iterations=1)),
        0,
    )
