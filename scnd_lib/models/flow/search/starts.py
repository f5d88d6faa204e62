"""Where a run of annealing starts, and how hot."""

import numpy as np

from scnd_lib.models.flow.search.relaxation import Relaxation
from scnd_lib.models.flow.search.site_sets import round_sites

THRESHOLD = 0.4
MOST_NOISE = 0.15
# The first temperature is drawn from one to this many times its base.
HEAT_RANGE = 8.0


def _typical_site_cost(relaxation: Relaxation) -> float:
    network = relaxation.network
    return float(np.abs(network.sites.open_cost[network.is_free]).sum() / max(1, network.is_free.sum())) or 1.0


def _appeal(relaxation: Relaxation) -> np.ndarray:
    """The opening, with the reduced cost to rank the many sites at 0 and at 1."""
    return relaxation.opening - relaxation.bound.site_cost / (0.1 * _typical_site_cost(relaxation))


def _by_tier(relaxation: Relaxation, values: np.ndarray) -> np.ndarray:
    return np.bincount(relaxation.network.sites.tier, values * relaxation.network.is_free)


def busiest_sites(relaxation: Relaxation) -> np.ndarray:
    """As many of the sites in use as the limits allow."""
    return round_sites(relaxation.network, relaxation.opening, _by_tier(relaxation, relaxation.opening > 0))


def plain_rounding(relaxation: Relaxation) -> np.ndarray:
    return round_sites(relaxation.network, _appeal(relaxation), _by_tier(relaxation, relaxation.opening > THRESHOLD))


def varied_rounding(relaxation: Relaxation, best_open: np.ndarray | None, random: np.random.Generator) -> np.ndarray:
    """Other sites, and other numbers of them: annealing cannot drop a site until the rest have grown."""
    appeal = _appeal(relaxation) + MOST_NOISE * random.random() * random.standard_normal(len(relaxation.opening))
    fractional = _by_tier(relaxation, relaxation.opening)
    counts = np.ceil(fractional) if best_open is None else _by_tier(relaxation, best_open)
    counts = np.minimum(counts, np.ceil(1.03 * fractional)) + random.choice([-1, 0, 0, 1], len(counts))
    return round_sites(relaxation.network, appeal, np.maximum(counts, np.floor(fractional + 0.01)))


def first_temperature(relaxation: Relaxation, best_cost: float, random: np.random.Generator) -> float:
    """A few times what each open site adds to the gap, which is the scale of the choices still to be made."""
    bound = relaxation.bound.value
    gap = min(best_cost - bound, 0.01 * abs(bound))
    num_open = max(1.0, _by_tier(relaxation, relaxation.opening).sum())
    return max(gap / num_open, 0.005 * _typical_site_cost(relaxation)) * HEAT_RANGE ** random.random()
