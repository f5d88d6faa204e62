"""Wires the search together: the relaxation, a walk from its rounding, branch and bound, and HiGHS for the rest."""

import math

from scnd_lib.models.flow.instance import Instance
from scnd_lib.models.flow.multi import estimates
from scnd_lib.models.flow.multi.designs import Designs
from scnd_lib.models.flow.multi.relaxation import Relaxation, Relaxed
from scnd_lib.models.flow.multi.tree import Tree
from scnd_lib.models.flow.multi.walk import Walk
from scnd_lib.models.flow.plan import Plan
from scnd_lib.models.flow.program import Program
from scnd_lib.models.flow.strengthen import with_covers, with_links
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason

ROOT_SHARE = 0.25
ROOT_LEEWAY = 0.01
# A relaxation that would take longer than its share is left to the tree.
ROOT_SECONDS_PER_COLUMN = 3e-4
WALK_SHARE = 0.9

warm_up = estimates.warm_up


def solve(instance: Instance, budget: Budget, seed: int, start: Plan | None = None) -> Outcome[Plan]:
    program = Program(instance)
    matrix = with_covers(program)
    designs = Designs(program, matrix, budget, seed)
    if start is not None:
        designs.offer(start)
    relaxation = Relaxation(program, matrix, seed, designs.pricer)
    root, guide = _root(relaxation, designs)
    budget.record(lower_bound=min(root.bound, designs.cost))
    bound = root.bound
    if bound < designs.cutoff and (root.values is None or root.meets_demand):
        walk = Walk(designs, seed)
        # With few sites the tree finds the best design soon enough, so patience grows with their number.
        patience = int((designs.rules.lower < designs.rules.upper)[program.opens].sum() ** 3 // 20_000)
        walk.run(guide, patience, budget.share(WALK_SHARE))
        tree = Tree(relaxation, designs, walk, root.bound)
        tree.run(budget)
        bound = tree.bound
    reason: StopReason = "optimal"
    if designs.plan is None or not budget.accepts(designs.cost, bound * (1 + 2e-9)):
        reason, last_bound = _finish(designs, root)
        bound = max(bound, last_bound)
    return Outcome(designs.plan, reason, min(bound, designs.cost))


def _root(relaxation: Relaxation, designs: Designs) -> tuple[Relaxed, Relaxed]:
    """The first bound, and the solution for the walk to start from."""
    root, budget = relaxation.last, designs.budget.share(ROOT_SHARE)
    if relaxation.num_optional * ROOT_SECONDS_PER_COLUMN < budget.remaining:
        root = relaxation.solve(designs.rules.lower, designs.rules.upper, budget, leeway=ROOT_LEEWAY)
    if root.values is None and root.bound < math.inf and (rough := designs.rough()).bound > root.bound:
        return rough, rough
    return root, relaxation.last


def _finish(designs: Designs, root: Relaxed) -> tuple[StopReason, float]:
    """HiGHS gets the whole problem, less the assignments that the root's prices rule out."""
    program, budget = designs.program, designs.budget
    if budget.remaining <= 0:
        return "time_limit", -math.inf
    start = None if designs.plan is None else program.values(designs.plan)
    matrix = designs.matrix
    if start is not None:
        assigns = program.assigns
        is_out = (root.bound + root.reduced[assigns] > designs.cost) & (start[assigns] == 0)
        matrix = matrix.fixing(assigns[is_out], 0)
    reason, values, bound = with_links(program, matrix).solve(budget, designs.seed, start, budget.record)
    if values is not None:
        designs.offer(program.settled_plan(values))
    if designs.plan is not None and reason == "infeasible":
        # A plan that passes the evaluator can miss HiGHS's tighter tolerances.
        return "converged", -math.inf
    return reason, bound
