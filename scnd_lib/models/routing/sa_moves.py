"""The random construction and the eight moves of the thesis's annealing (sections 5.2.3.1 and 5.2.3.2)."""

import random
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from scnd_lib.models.routing.design import centre_loads, hub_intakes
from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.levels import exceeds


class Assignment(NamedTuple):
    """A site is open if it is used, at the cheapest level that fits. Routes follow from `centres`."""

    # By customer.
    centres: np.ndarray
    # By centre and by donor: the hub, or -1.
    hub_of: np.ndarray
    feeds: np.ndarray


def _swapped(values: np.ndarray, one: int, other: int) -> np.ndarray:
    return np.where(values == one, other, np.where(values == other, one, values))


class Moves:
    """A move returns a new assignment within all capacities, or None where it fails."""

    def __init__(self, instance: Instance, seed: int) -> None:
        self.instance, self.random = instance, random.Random(seed)
        most = instance.most_throughput
        self._centre_most, self._hub_most = most[instance.centres], most[instance.hubs]
        self._donor_most = most[instance.donors]
        self.all: list[Callable[[Assignment], Assignment | None]] = [
            self.open_centre,
            self.close_centre,
            self.replace_centre,
            self.exchange_all_customers,
            self.exchange_two_customers,
        ]
        if len(instance.hubs):
            self.all += [self.exchange_hubs, self.replace_hub]
        if len(instance.donors):
            self.all.append(self.nearest_donors)

    def construct(self) -> Assignment | None:
        """No more centres take part than the fleet can route from."""
        instance = self.instance
        spare = instance.max_routes - instance.routes_needed(instance.total_demand)
        usable = self._shuffled(np.flatnonzero(self._centre_most > 0))
        enough = int(np.searchsorted(self._centre_most[usable].cumsum(), instance.total_demand)) + 1
        centres = np.full(instance.num_customers, -1)
        taking_part = usable[: max(enough, spare + 1)]
        if not self._spread(centres, instance.demand, taking_part, instance.centres, at_random_levels=True):
            return None
        blank = Assignment(centres, np.full(len(instance.centres), -1), np.full(len(instance.donors), -1))
        return self._resupplied(blank, centres)

    def open_centre(self, current: Assignment) -> Assignment | None:
        if (centre := self._unused(current.centres, self._centre_most)) is None:
            return None
        room = self._random_level(self.instance.centres[centre])
        customers = np.array(self._shuffled(range(len(current.centres))))
        centres = current.centres.copy()
        centres[customers[self.instance.demand[customers].cumsum() <= room]] = centre
        return self._resupplied(current, centres)

    def close_centre(self, current: Assignment) -> Assignment | None:
        closed, *others = self._used(current.centres)
        centres = np.where(current.centres == closed, -1, current.centres)
        is_placed = self._spread(centres, self.instance.demand, others, self.instance.centres)
        return self._resupplied(current, centres) if is_placed else None

    def replace_centre(self, current: Assignment) -> Assignment | None:
        if (opened := self._unused(current.centres, self._centre_most)) is None:
            return None
        closed, hub_of = self._used(current.centres)[0], current.hub_of.copy()
        hub_of[opened] = hub_of[closed]
        return self._resupplied(current._replace(hub_of=hub_of), _swapped(current.centres, closed, opened))

    def exchange_all_customers(self, current: Assignment) -> Assignment | None:
        used = self._used(current.centres)
        return self._resupplied(current, _swapped(current.centres, used[0], used[1])) if len(used) > 1 else None

    def exchange_two_customers(self, current: Assignment) -> Assignment | None:
        if len(used := self._used(current.centres)) < 2:
            return None
        centres = current.centres.copy()
        for giver, taker in (used[:2], used[1::-1]):
            centres[self.random.choice(np.flatnonzero(current.centres == giver).tolist())] = taker
        return self._resupplied(current, centres)

    def exchange_hubs(self, current: Assignment) -> Assignment | None:
        used = self._used(current.hub_of)
        return self._with_hubs_swapped(current, used[0], used[1]) if len(used) > 1 else None

    def replace_hub(self, current: Assignment) -> Assignment | None:
        opened = self._unused(current.hub_of, self._hub_most)
        return None if opened is None else self._with_hubs_swapped(current, self._used(current.hub_of)[0], opened)

    def nearest_donors(self, current: Assignment) -> Assignment | None:
        """Lanes by rising cost: a donor goes to the cheapest hub that still lacks something."""
        lacking, cost = self._intakes(current.hub_of, current.centres).tolist(), self.instance.collection_cost
        feeds, used = [-1] * len(current.feeds), np.flatnonzero(lacking)
        for lane in cost[:, used].argsort(axis=None, kind="stable").tolist():
            donor, hub = lane // len(used), used[lane % len(used)]
            if feeds[donor] < 0 and lacking[hub] > 0 and self._donor_most[donor] > 0:
                feeds[donor] = hub
                lacking[hub] -= self._donor_most[donor]
        return None if max(lacking) > 0 else current._replace(feeds=np.array(feeds))

    def _with_hubs_swapped(self, current: Assignment, one: int, other: int) -> Assignment | None:
        hub_of = _swapped(current.hub_of, one, other)
        if exceeds(self._intakes(hub_of, current.centres), self._hub_most).any():
            return None
        return Assignment(current.centres, hub_of, _swapped(current.feeds, one, other))

    def _intakes(self, hub_of: np.ndarray, centres: np.ndarray) -> np.ndarray:
        return hub_intakes(self.instance, hub_of, centre_loads(self.instance, centres))

    def _shuffled(self, items: Iterable[int]) -> list[int]:
        shuffled = list(map(int, items))
        self.random.shuffle(shuffled)
        return shuffled

    def _used(self, owners: np.ndarray) -> list[int]:
        return self._shuffled(np.flatnonzero(np.bincount(owners + 1)[1:]))

    def _unused(self, owners: np.ndarray, most: np.ndarray) -> int | None:
        unused = np.flatnonzero((np.bincount(owners + 1, minlength=len(most) + 1)[1:] == 0) & (most > 0))
        return self.random.choice(unused.tolist()) if len(unused) else None

    def _random_level(self, site: int) -> float:
        return self.random.choice(self.instance.levels.capacity[site].tolist())

    def _spread(
        self, owners: np.ndarray, sizes: np.ndarray, pool: list[int], sites: np.ndarray, at_random_levels: bool = False
    ) -> bool:
        """Gives each item that has a size and no owner to a random member of the pool that has room for it."""
        used = np.bincount(owners + 1, sizes, len(sites) + 1)[1:].tolist()
        most = self.instance.most_throughput[sites].tolist()
        level = [self._random_level(site) for site in sites] if at_random_levels else most
        for item in self._shuffled(np.flatnonzero((owners < 0) & (sizes > 0))):
            size = float(sizes[item])
            roomy = [owner for owner in pool if used[owner] + size <= most[owner]]
            if not roomy:
                return False
            # Only where no level has room does one grow.
            owners[item] = owner = self.random.choice([o for o in roomy if used[o] + size <= level[o]] or roomy)
            used[owner] += size
        return True

    def _resupplied(self, current: Assignment, centres: np.ndarray) -> Assignment | None:
        """Hubs and donors stay where they still fit, and the rest is drawn as in the construction."""
        instance, load = self.instance, centre_loads(self.instance, centres)
        if exceeds(load, self._centre_most).any():
            return None
        if not len(instance.hubs):
            return current._replace(centres=centres)
        hub_of = np.where(load > 0, current.hub_of, -1)
        is_overfull = exceeds(hub_intakes(instance, hub_of, load), self._hub_most)
        hub_of[(hub_of >= 0) & is_overfull[hub_of]] = -1
        intake, is_new = instance.intake_factor * load, bool((current.hub_of < 0).all())
        # Every hub needs a donor of its own.
        usable = self._shuffled(np.flatnonzero(self._hub_most > 0))[: len(instance.donors) or None]
        is_placed = self._spread(hub_of, intake, self._used(current.hub_of), instance.hubs)
        if not (is_placed or self._spread(hub_of, intake, usable, instance.hubs, at_random_levels=is_new)):
            return None
        feeds = self._refed(current.feeds, hub_intakes(instance, hub_of, load))
        return None if feeds is None else Assignment(centres, hub_of, feeds)

    def _refed(self, feeds: np.ndarray, intake: np.ndarray) -> np.ndarray | None:
        if not len(feeds):
            return feeds
        feeds, lacking, free = feeds.copy(), intake.tolist(), []
        for donor, (hub, most) in enumerate(zip(feeds.tolist(), self._donor_most.tolist(), strict=True)):
            if hub >= 0 and lacking[hub] > 0:
                lacking[hub] -= most
            elif most > 0:
                feeds[donor] = -1
                free.append(donor)
        for hub in range(len(lacking)):
            while lacking[hub] > 0:
                if not free:
                    return None
                donor = free.pop(self.random.randrange(len(free)))
                feeds[donor] = hub
                lacking[hub] -= self._donor_most[donor]
        return feeds
