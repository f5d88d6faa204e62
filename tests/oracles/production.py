"""Brute force for the production model: every path for every unit, and every set of open sites.

Lots, costs and limits are worked out from the tables with the paper's equations, apart from the model's own code.
"""

import math
from collections import Counter
from itertools import combinations_with_replacement, product

import numpy as np

from scnd_lib.sites import Sites

SLACK = 1 + 1e-9


def records(table, *key):
    rows = [{name: value for name, value in row.items() if value == value} for row in table.to_dict("records")]
    return {tuple(row.get(name) for name in key): row for row in rows}


class Network:
    def __init__(self, dataset):
        self.settings, tables = dataset.settings, dataset.tables
        self.sites = {site: row for (site,), row in records(tables["sites"], "id").items()}
        self.processes = records(tables["production"], "site", "product")
        self.site_products = records(tables["site_products"], "site", "product")
        self.volume = {item: row.get("volume", 1) for (item,), row in records(tables["products"], "id").items()}
        self.lanes = records(tables["lanes"], "origin", "destination", "product")
        self.plants, self.centres, customers = (
            [site for site, row in self.sites.items() if row["tier"] == tier] for tier in self.settings.tiers
        )
        for starts, ends in ((self.plants, self.centres), (self.centres, customers)):
            if not any(origin in starts and destination in ends for origin, destination, _ in self.lanes):
                self.lanes |= {(origin, destination, None): {} for origin in starts for destination in ends}

    def leg(self, origin, destination, item):
        """(the lane's key, the item, the cost of a unit), or None."""
        key = next(
            (key for key in ((origin, destination, item), (origin, destination, None)) if key in self.lanes), None
        )
        start, end = self.sites[origin], self.sites[destination]
        distance = math.dist((start["x"], start["y"]), (end["x"], end["y"]))
        if key is None or distance > self.settings.max_distance.get(start["tier"], math.inf):
            return None
        if (origin, item) not in self.site_products and any(site == origin for site, _ in self.site_products):
            return None
        handling = self.site_products.get((origin, item), {}).get("unit_cost", 0) + start.get("unit_cost", 0)
        return key, item, handling + self.lanes[key].get("unit_cost", self.settings.rate * distance)

    def paths(self, customer, item):
        makers = [plant for plant in self.plants if (plant, item) in self.processes]
        direct = [(self.leg(plant, customer, item),) for plant in makers]
        via = [(self.leg(plant, dc, item), self.leg(dc, customer, item)) for plant in makers for dc in self.centres]
        return [path for path in direct + via if None not in path]

    def cost(self, legs):
        """None if a limit is broken."""
        sent = Counter((key[0], item) for key, item, _ in legs)
        loads = [(self.lanes, Counter(key for key, _, _ in legs)), (self.site_products, sent)]
        loads.append((self.sites, Counter(key[0] for key, _, _ in legs)))
        if any(load > rows.get(key, {}).get("capacity", math.inf) for rows, by in loads for key, load in by.items()):
            return None
        cost, used, longest = sum(cost for _, _, cost in legs), Counter(), self.settings.max_cycle or math.inf
        for (plant, item), good in sent.items():
            if plant not in self.plants:
                continue
            row = Counter(self.processes[plant, item])
            defects, rate = row["defect_share"], row["production_rate"]
            scrap = row["scrap_share"] + row["rework_scrap_share"] * defects
            lot = good / (1 - scrap)
            peak = ((1 - scrap) * rate - (1 + defects) * row["demand_rate"]) * lot / rate
            if lot > row.get("max_lot", math.inf) * SLACK or good > longest * row["demand_rate"] * SLACK:
                return None
            spend = (row["unit_cost"] + row["rework_cost"] * defects) * lot
            used[plant, "budget"] += spend
            used[plant, "storage"] += self.volume.get(item, 1) * peak
            used[plant, "time"] += (1 + defects) * lot / rate + row["setup_time"]
            cost += spend + row["setup_cost"] + row["holding_cost"] * peak / 2
            cost += (row["inspection_cost"] + row["scrap_cost"] * scrap) * lot
            cost += (row["defect_holding_cost"] + row["defect_transport_cost"]) * defects * lot
        for (plant, kind), amount in used.items():
            if amount > (longest if kind == "time" else self.sites[plant].get(kind, math.inf)) * SLACK:
                return None
        return cost


def optimum(dataset):
    """The least cost, or None if there is no plan."""
    network, sites = Network(dataset), Sites.of(dataset)
    site_sets = []
    for choice in product([True, False], repeat=int(sites.is_facility.sum())):
        is_open = np.array([*choice, *[False] * (len(sites) - len(choice))])
        if not any(sites.violations(is_open)):
            site_sets.append((sum(sites.costs(is_open).values()), set(sites.ids[is_open])))
    choices = [
        combinations_with_replacement(network.paths(row.site, row.product), int(row.quantity))
        for row in dataset.tables["demand"].itertuples()
    ]
    costs = []
    for choice in product(*choices):
        legs = [leg for paths in choice for path in paths for leg in path]
        if (cost := network.cost(legs)) is not None:
            used = {key[0] for key, _, _ in legs}
            costs += [cost + site_cost for site_cost, opened in site_sets if used <= opened]
    return min(costs, default=None)
