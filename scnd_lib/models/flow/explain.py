"""Why an instance has no plan."""

import numpy as np

from scnd_lib.models.flow.instance import Instance
from scnd_lib.sites import listing


def shortfalls(instance: Instance) -> list[str]:
    """Causes that need no solve to see."""
    sites = instance.sites
    causes = list(sites.conflicts())
    has_lane = np.bincount(instance.lanes.destination, minlength=len(sites)) > 0
    if (is_cut_off := (instance.demand > 0) & ~has_lane).any():
        causes.append(f"no lane leads to {listing(sites.ids[is_cut_off])}")
    return causes
