"""Inequalities that every plan meets, and that tighten the relaxation of the whole model."""

import numpy as np
from scipy import sparse

from scnd_lib.matrix import Matrix, entries, rank_within
from scnd_lib.models.flow.program import NO_SITE, Program
from scnd_lib.models.flow.reach import least_output

# Dear lanes carry no flow in the relaxation, so their links would only slow it down.
MAX_LINKS = 30_000


def with_covers(program: Program) -> Matrix:
    """A tier's open sites hold what must pass it: in all, and of each product with capacities of its own."""
    instance, sites, products = program.instance, program.instance.sites, program.instance.products
    least = least_output(instance)
    needed = least @ products.capacity_use
    is_hard = np.bincount(sites.tier[program.soft_sites], minlength=len(needed)) == 0
    tiers = np.flatnonzero(is_hard & (needed > 0))
    in_all = program.summed(sites.tier, len(needed)) @ program.held(instance.most_throughput)

    site, product = np.nonzero(instance.most_output)
    cell = sites.tier[site] * len(products) + product
    by_product = entries(cell, site, instance.most_output[site, product], (least.size, program.num_columns))
    cells = np.unique(cell[(products.capacity[site, product] < least.flat[cell])])
    rows = sparse.vstack([in_all[tiers], by_product[cells]], format="csr")
    return program.matrix.with_rows(rows, np.append(needed[tiers], least.flat[cells]) * (1 - 1e-9), np.inf)


def with_links(program: Program, matrix: Matrix) -> Matrix:
    """column ≤ its upper bound × open, for the cheapest columns into each node."""
    is_undecided = (matrix.lower < matrix.upper)[program.origin] & (program.origin != NO_SITE)
    columns = np.flatnonzero(is_undecided & (matrix.upper > 0) & (program.fed_row >= 0))
    rank = rank_within(program.fed_row[columns], matrix.cost[columns])
    columns = columns[np.argsort(rank, kind="stable")[:MAX_LINKS]]
    return matrix.with_rows(program.links(columns, program.origin[columns]), -np.inf, 0)
