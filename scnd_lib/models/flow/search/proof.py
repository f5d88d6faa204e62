"""Branch and bound by HiGHS, on what the relaxation leaves open."""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from scnd_lib.highs import new_highs, solver_gap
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

    highs = new_highs(seed)
    _load(highs, network, lp)
    if best_open is not None:
        highs.setSolution(num_sites, np.arange(num_sites, dtype=np.int32), best_open.astype(float))
        # The search has done the heuristics' work.
        for heuristic in ("rins", "rens", "root_reduced_cost", "feasibility_jump"):
            highs.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
    highs.setOptionValue("mip_rel_gap", solver_gap(budget))
    highs.setOptionValue("mip_max_nodes", min(budget.rule.iterations or highspy.kHighsIInf, highspy.kHighsIInf))
    highs.setOptionValue("time_limit", budget.remaining)
    highs.cbMipInterrupt.subscribe(lambda event: budget.record(lower_bound=min(cost, event.data_out.mip_dual_bound)))
    highs.run()

    status, info = highs.getModelStatus(), highs.getInfo()
    if status == highspy.HighsModelStatus.kInfeasible:
        # With a plan in hand that can only be rounding trouble, which proves nothing.
        return Proof(np.inf if best_open is None else -np.inf, None, best_open is None)
    is_better = info.primal_solution_status == highspy.kSolutionStatusFeasible and info.objective_function_value < cost
    found = np.array(highs.getSolution().col_value[:num_sites]) > 0.5 if is_better else None
    is_complete = status == highspy.HighsModelStatus.kOptimal
    has_bound = is_complete or status in (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kSolutionLimit)
    return Proof(min(cost, info.mip_dual_bound) if has_bound else -np.inf, found, is_complete)


def _load(highs: highspy.Highs, network: Network, lp: Lp) -> None:
    """With flows counted in typical demands, as HiGHS's tolerances are absolute."""
    num_sites, demand = network.num_sites, network.instance.demand
    unit = 2.0 ** np.round(np.log2(np.median(demand[demand > 0]) if demand.any() else 1))
    scale = np.where(np.arange(len(lp.cost)) < num_sites, 1.0, unit)
    matrix = (lp.matrix @ sparse.diags_array(scale / unit)).tocsc()
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.offset_ = network.sites.all_closed_cost
    model.col_cost_, model.col_lower_, model.col_upper_ = lp.cost * scale, lp.lower / scale, lp.upper / scale
    model.row_lower_ = lp.rhs / unit
    model.row_upper_ = np.where(np.arange(len(lp.rhs)) < lp.num_equalities, lp.rhs / unit, np.inf)
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    highs.passModel(model)
    highs.changeColsIntegrality(num_sites, np.arange(num_sites, dtype=np.int32), np.ones(num_sites, np.uint8))
