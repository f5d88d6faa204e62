"""A relaxation gives a bound and a first design, a search gives the plan, and route columns and a MILP prove it."""

import numpy as np

from scnd_lib.model import Parameters
from scnd_lib.models.routing import generate, milp
from scnd_lib.models.routing.columns.branching import branch_and_price
from scnd_lib.models.routing.columns.pricing import Pricer
from scnd_lib.models.routing.design import Design, Incumbent, centre_loads, centre_of, decisions_of
from scnd_lib.models.routing.instance import Instance, build
from scnd_lib.models.routing.network_model import phase
from scnd_lib.models.routing.plan import Plan
from scnd_lib.models.routing.relaxation import Relaxation
from scnd_lib.models.routing.route_bounds import radial_costs
from scnd_lib.models.routing.search.locations import LocationSearch
from scnd_lib.models.routing.search.refine import refine
from scnd_lib.models.routing.search.router import Router
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason, StopRule
from scnd_lib.validate import validate

# Shares of the time that is left when a phase begins. A phase that converges ends sooner.
RELAXATION_SHARE, REFINE_SHARE, BEGIN_SHARE, SCREEN_SHARE = 0.3, 0.7, 0.2, 0.25
SEARCH_SHARE_BEFORE_PROOF = 0.25
COLUMNS_SHARE_BEFORE_PROOF, COLUMNS_SHARE_BEFORE_RACE = 0.8, 0.4
# The MILP proves little beyond this size.
MAX_CUSTOMERS_TO_PROVE = 60


def warm_up() -> None:
    instance, budget = build(validate(generate.tiny(2))), Budget(StopRule())
    design = Design(instance.sites.is_facility, np.full(len(instance.centres), -1), np.zeros(0, int))
    router = Router(instance, 0)
    router.improve(design, router.complete(design, []), 1, budget)
    radial_costs(instance, 0.0, budget)
    Pricer(instance).cheapest(np.ones((instance.num_customers + 1,) * 2))


def solve(
    instance: Instance, parameters: Parameters, budget: Budget, seed: int, start: Plan | None = None
) -> Outcome[Plan]:
    incumbent = Incumbent(instance, budget, start)
    if not instance.num_customers:
        return milp.solve_whole(incumbent, budget, seed)
    is_small = instance.num_customers <= MAX_CUSTOMERS_TO_PROVE
    relaxation = search(incumbent, budget.share(SEARCH_SHARE_BEFORE_PROOF if is_small else 1), seed)
    if relaxation is None:
        return Outcome(None, "infeasible")
    if is_small:
        locations = LocationSearch(incumbent, relaxation.radial, seed)
        _follow_columns(incumbent, locations, budget.share(COLUMNS_SHARE_BEFORE_PROOF), seed)
    reason: StopReason = "converged" if budget.rule.iterations is None else "iteration_limit"
    if not incumbent.is_proven and (is_small or incumbent.plan is None):
        reason = _prove(incumbent, relaxation, budget, seed) or reason
    is_late = budget.rule.seconds is not None and budget.remaining < 0.1 * budget.rule.seconds
    return incumbent.outcome("time_limit" if is_late and reason != "infeasible" else reason)


def search(incumbent: Incumbent, budget: Budget, seed: int) -> Relaxation | None:
    """Improves the incumbent's plan and bound. Returns None if the relaxation proves that there is no plan."""
    instance = incumbent.instance
    relaxation = Relaxation(instance, budget)
    run, sketch = relaxation.solve(phase(budget, RELAXATION_SHARE), seed)
    incumbent.raise_bound(run.bound)
    if sketch is None and run.stop_reason == "time_limit" and incumbent.plan is None:
        run, sketch = relaxation.solve(phase(budget, 0.7), seed)
        incumbent.raise_bound(run.bound)
    if run.stop_reason == "infeasible" and incumbent.plan is None:
        return None
    if sketch is not None and run.objective is not None and run.stop_reason != "optimal":
        sketch = refine(relaxation, sketch, run.objective, phase(budget, REFINE_SHARE), seed)
    if budget.remaining <= 0 or (sketch is None and incumbent.plan is None):
        return relaxation
    locations = LocationSearch(incumbent, relaxation.radial, seed)
    locations.begin(sketch, budget.share(BEGIN_SHARE))
    locations.screen(budget.share(SCREEN_SHARE))
    # Where HiGHS could not settle the sites even without routes, the columns' plainer search will not.
    if instance.num_customers > MAX_CUSTOMERS_TO_PROVE and run.stop_reason == "optimal":
        _follow_columns(incumbent, locations, budget.share(COLUMNS_SHARE_BEFORE_RACE), seed)
    locations.race(budget)
    return relaxation


def _follow_columns(incumbent: Incumbent, locations: LocationSearch, budget: Budget, seed: int) -> None:
    """The search changes centres and supply in turn, and can miss a design that needs both changed at once."""
    for design, tours in branch_and_price(incumbent, budget, seed):
        locations.follow(design, tours, budget.share(0.5))


def _prove(incumbent: Incumbent, relaxation: Relaxation, budget: Budget, seed: int) -> StopReason | None:
    """The MILP gets only the centres that the relaxation cannot rule out."""
    instance = incumbent.instance
    if not milp.is_buildable(instance, budget.remaining):
        return None
    is_usable, others_bound = np.ones(len(instance.centres), bool), np.inf
    if incumbent.plan is not None:
        _, tours = decisions_of(instance, incumbent.plan)
        is_usable = centre_loads(instance, centre_of(instance, tours)) > 0
        others_bound = _shortlist(incumbent, relaxation, is_usable, budget.share(0.3), seed)
    reason, bound = milp.Milp(instance, is_usable).solve(incumbent, budget, seed)
    if reason != "infeasible":
        incumbent.raise_bound(min(bound, others_bound))
    return reason


def _shortlist(incumbent: Incumbent, relaxation: Relaxation, is_usable: np.ndarray, budget: Budget, seed: int) -> float:
    """Adds centres to `is_usable` until no other can matter, and returns a bound for the plans that use another."""
    while not is_usable.all():
        relaxation.require_another_centre(is_usable)
        run, sketch = relaxation.solve(budget, seed)
        if run.stop_reason == "infeasible":
            break
        if run.bound is not None and (run.bound >= incumbent.cost or budget.accepts(incumbent.cost, run.bound)):
            return run.bound
        is_added = np.zeros_like(is_usable) if sketch is None else (sketch.load > 0) & ~is_usable
        is_usable |= is_added if is_added.any() else True
    return np.inf
