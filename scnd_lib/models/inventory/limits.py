"""Which sets of centres may be open together, and why an instance has no plan."""

from dataclasses import dataclass

import numpy as np

from scnd_lib.models.inventory.instance import SUPPLIER_SITE, Instance
from scnd_lib.models.inventory.tables import CENTRE, SUPPLIER
from scnd_lib.sites import listing, quantity


@dataclass(frozen=True, eq=False)
class Limits:
    """Masks are by centre. Whether the open centres reach every customer is no concern here."""

    must_open: np.ndarray
    may_open: np.ndarray
    existing: np.ndarray
    min_open: int
    max_open: int
    # What the supplier, which is always open, leaves of `max_changes`.
    max_changes: int

    @classmethod
    def of(cls, instance: Instance) -> "Limits":
        sites, centres = instance.sites, instance.centres
        max_changes = len(centres)
        if sites.max_changes is not None:
            left = sites.max_changes - int(sites.is_tracked[SUPPLIER_SITE] and not sites.existing[SUPPLIER_SITE])
            if left < 0 or sites.is_tracked[centres].any():
                max_changes = min(left, max_changes)
        return cls(
            must_open=sites.must_open[centres],
            may_open=instance.may_open,
            existing=sites.existing[centres],
            min_open=int(max(sites.min_open[CENTRE], sites.must_open[centres].sum(), instance.needs_centre.any())),
            max_open=int(min(sites.max_open[CENTRE], instance.may_open.sum())),
            max_changes=max_changes,
        )

    def cheapest(self, cost: np.ndarray) -> np.ndarray | None:
        """The allowed set of centres of least total cost, or None if none is allowed."""
        free = np.flatnonzero(self.may_open & ~self.must_open)
        free = free[np.argsort(cost[free], kind="stable")]
        old, new = free[self.existing[free]], free[~self.existing[free]]
        forced = np.flatnonzero(self.must_open)
        # For each number of existing centres kept, the best number of new ones.
        kept = np.arange(len(old) + 1)
        changes = np.count_nonzero(self.must_open != self.existing) - kept
        fewest = np.maximum(self.min_open - len(forced) - kept, 0)
        most = np.minimum(np.minimum(self.max_open - len(forced) - kept, self.max_changes - changes), len(new))
        added = np.minimum(np.maximum(np.count_nonzero(cost[new] < 0), fewest), most)
        kept, added = kept[fewest <= most], added[fewest <= most]
        if not len(kept):
            return None
        best = np.argmin(np.append(0, cost[old]).cumsum()[kept] + np.append(0, cost[new]).cumsum()[added])
        return np.concatenate([forced, old[: kept[best]], new[: added[best]]])

    def allowed_moves(self, centres: np.ndarray) -> np.ndarray:
        """By the open centre to close and the centre to open. The last row closes none; the last column opens none."""
        is_open = np.zeros(len(self.may_open), bool)
        is_open[centres] = True
        change = np.where(is_open == self.existing, 1, -1)
        changes = (is_open != self.existing).sum() + np.append(change[centres], 0)[:, None] + np.append(change, 0)
        allowed = np.append(~self.must_open[centres], True)[:, None] & np.append(self.may_open & ~is_open, True)
        allowed[-1] &= len(centres) < self.max_open
        allowed[:, -1] &= len(centres) > self.min_open
        allowed[-1, -1] = False
        return allowed & (changes <= self.max_changes)


def shortfalls(instance: Instance) -> list[str]:
    """Causes that need no solve to see."""
    sites, limits = instance.sites, Limits.of(instance)
    causes = list(sites.conflicts())
    if sites.must_close[SUPPLIER_SITE] or sites.max_open[SUPPLIER] < 1:
        causes.append(f"the supplier {sites.ids[SUPPLIER_SITE]} may not open")
    if (is_stuck := limits.must_open & ~limits.may_open).any():
        causes.append(f"status is open, but no usable lanes lead home, for {_names(instance, is_stuck)}")
    if (is_cut_off := instance.needs_centre & ~instance.can_serve[:, limits.may_open].any(axis=1)).any():
        reach = " within max_distance" if np.isfinite(sites.max_distance).any() else ""
        names, lost = listing(sites.ids[instance.customers[is_cut_off]]), quantity(instance.demand[is_cut_off].sum())
        causes.append(f"no centre that may open can supply {names}{reach}: {lost} units of demand")
    if not causes and limits.cheapest(np.zeros(len(instance.centres))) is None:
        needed = f"at least {limits.min_open} of the {limits.may_open.sum()} usable centres must open"
        causes.append(f"{needed}, which {_binding(instance)} does not allow")
    return causes


def explain(instance: Instance, seconds: float) -> list[str]:
    """With no capacities, the one cause that `shortfalls` cannot see is that too few centres may open."""
    return [f"every customer is in reach of some centre, but {_binding(instance)} allows no set that reaches them all"]


def _names(instance: Instance, mask: np.ndarray) -> str:
    return listing(instance.sites.ids[instance.centres[mask]])


def _binding(instance: Instance) -> str:
    sites = instance.sites
    named = [f"max_open {sites.max_open[CENTRE]:.0f}"] if np.isfinite(sites.max_open[CENTRE]) else []
    named += [f"max_changes {sites.max_changes}"] if sites.max_changes is not None else []
    return " with ".join(named) or "the network"
