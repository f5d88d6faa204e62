"""Branch and bound by HiGHS, on what the relaxation leaves open."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from scnd_lib.matrix import Matrix
from scnd_lib.models.flow.search.formulation import linkable, strong_lp
from scnd_lib.models.flow.search.network import Network
from scnd_lib.models.flow.search.pdhg import Lp
from scnd_lib.models.flow.search.relaxation import Relaxation
from scnd_lib.stopping import Budget

# With more links than this, only those that bind in the relaxation are kept.
MAX_SLACK_LINKS = 3000
# Branch and bound gets nowhere with more lanes and undecided sites than this for each second that it has.
LANES_PER_SECOND = 4000
SITES_PER_SECOND = 15
ALWAYS_FEW_SITES = 60
MAX_LANES = 2_000_000
HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")


class Proof(NamedTuple):
    """`bound` is infinite if there is no plan; `is_open` is None if none cheaper than the given cost was found."""

    bound: float
    is_open: np.ndarray | None
    is_complete: bool


def _decided_sites(relaxation: Relaxation, cost: float) -> tuple[np.ndarray, np.ndarray]:
    """The sites that every plan at or under this cost has open, and those that it has closed."""
    bound, network = relaxation.bound, relaxation.network
    room = cost - bound.value + 1e-9 * abs(cost)
    return network.is_fixed_open | (bound.site_cost < -room), network.sites.must_close | (bound.site_cost > room)


def _usable_lanes(network: Network, is_closed: np.ndarray) -> np.ndarray:
    return ~(is_closed[network.lanes.origin] | is_closed[network.lanes.destination])


def is_in_reach(relaxation: Relaxation, cost: float, seconds: float) -> bool:
    """Without any plan it is the last resort, and worth a try on a far larger model."""
    is_open, is_closed = _decided_sites(relaxation, cost)
    num_lanes = _usable_lanes(relaxation.network, is_closed).sum()
    if cost == np.inf:
        return bool(num_lanes <= min(MAX_LANES, 25 * LANES_PER_SECOND * (seconds + 1)))
    has_few_sites = (~is_open & ~is_closed).sum() <= max(ALWAYS_FEW_SITES, SITES_PER_SECOND * seconds)
    return bool(has_few_sites and num_lanes <= min(MAX_LANES, LANES_PER_SECOND * (seconds + 1)))


def prove(relaxation: Relaxation, cost: float, best_open: np.ndarray | None, budget: Budget, seed: int) -> Proof:
    """Over every lane that a cheaper plan could use, so that the bound holds for the whole instance."""
    network, num_sites = relaxation.network, relaxation.network.num_sites
    is_open, is_closed = _decided_sites(relaxation, cost)
    others = np.flatnonzero(_usable_lanes(network, is_closed) & ~network.mask(relaxation.lanes))
    lanes = np.concatenate([relaxation.lanes, others])
    is_linked = linkable(network, lanes)
    is_linked[len(relaxation.lanes) :] = False
    if is_linked.sum() > MAX_SLACK_LINKS:
        is_linked[: len(relaxation.lanes)] &= relaxation.binding_links
    cuts = sparse.hstack([relaxation.cuts, sparse.csr_array((len(relaxation.cut_rhs), len(others)))], format="csr")
    lp = strong_lp(network, lanes, is_linked, cuts, relaxation.cut_rhs)
    lp.lower[:num_sites], lp.upper[:num_sites] = is_open, ~is_closed

    # With a plan in hand, the search has done the heuristics' work.
    options = {f"mip_heuristic_run_{name}": best_open is None for name in HEURISTICS}
    start = None if best_open is None else best_open.astype(float)
    matrix = _scaled(network, lp)
    found = matrix.solve(budget, seed, start, lambda _, bound: budget.record(lower_bound=min(cost, bound)), **options)
    if found.stop_reason == "infeasible" and best_open is not None:
        # That can only be rounding trouble, which proves nothing.
        return Proof(-np.inf, None, False)
    is_better = found.values is not None and matrix.offset + matrix.cost @ found.values < cost
    opened = found.values[:num_sites] > 0.5 if found.values is not None and is_better else None
    return Proof(min(cost, found.bound), opened, found.stop_reason == "optimal")


def _scaled(network: Network, lp: Lp) -> Matrix:
    """With flows counted in typical demands, as HiGHS's tolerances are absolute."""
    demand, is_opening = network.instance.demand, np.arange(len(lp.cost)) < network.num_sites
    unit = 2.0 ** np.round(np.log2(np.median(demand[demand > 0]) if demand.any() else 1))
    scale = np.where(is_opening, 1.0, unit)
    return Matrix(
        cost=lp.cost * scale,
        lower=lp.lower / scale,
        upper=lp.upper / scale,
        is_integer=is_opening,
        rows=(lp.matrix @ sparse.diags_array(scale / unit)).tocsr(),
        row_lower=lp.rhs / unit,
        row_upper=np.where(np.arange(len(lp.rhs)) < lp.num_equalities, lp.rhs / unit, np.inf),
        offset=network.sites.all_closed_cost,
    )
