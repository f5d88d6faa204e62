"""Random instances with the sizes and ranges of the thesis's section 7.1."""

from typing import Any

import numpy as np
import pandas as pd

from scnd_lib.model import Generator
from scnd_lib.tables.dataset import RawInput
from scnd_lib.tables.generating import expand_range, numbered_ids, random_state

# Donors, hubs, centres, customers, vehicles and levels of ig1 to ig30.
# fmt: off
SIZES = (
    (2, 2, 2, 2, 2, 2), (3, 2, 2, 3, 2, 3), (4, 3, 3, 4, 3, 3), (5, 3, 3, 5, 3, 3), (4, 2, 3, 6, 3, 4),
    (6, 3, 3, 7, 3, 4), (6, 2, 2, 8, 3, 4), (8, 3, 3, 9, 3, 4), (8, 3, 3, 10, 4, 4), (10, 3, 3, 12, 4, 4),
    (10, 3, 4, 14, 4, 4), (12, 3, 4, 16, 4, 4), (12, 3, 4, 18, 4, 4), (12, 3, 5, 20, 4, 4), (14, 4, 5, 25, 5, 4),
    (16, 4, 5, 30, 5, 4), (16, 4, 6, 35, 5, 4), (18, 4, 6, 40, 5, 4), (20, 4, 6, 45, 5, 4), (22, 5, 6, 50, 5, 4),
    (20, 10, 15, 100, 20, 4), (25, 11, 20, 150, 25, 4), (30, 12, 30, 200, 30, 4), (30, 12, 40, 300, 40, 4),
    (35, 13, 45, 400, 40, 4), (40, 14, 65, 600, 60, 4), (45, 15, 85, 800, 80, 4), (50, 16, 100, 1000, 100, 4),
    (55, 17, 130, 1200, 130, 4), (60, 20, 150, 1400, 150, 4),
)
# fmt: on
# In thousands, by level: the range of its capacity, then of its fixed cost.
HUB_LEVELS = ((130, 180, 230, 300), (200, 230, 370, 420), (250, 290, 490, 570), (300, 370, 600, 700))
CENTRE_LEVELS = ((36, 50, 62, 75), (55, 70, 76, 85), (75, 85, 86, 92), (90, 125, 93, 103))
TIERS = ("donation", "blood_centre", "transfusion_centre", "hospital")
TRIPS = 1825
# The thesis gives no vehicle capacity. This share of the fleet's is needed.
FLEET_USE = 0.7


def _whole(random: np.random.RandomState, low: int, high: int, size: Any) -> np.ndarray:
    return random.randint(low, high + 1, size, dtype=np.int64)


def _levels(
    random: np.random.RandomState, ids: list[str], ranges: tuple[tuple[int, int, int, int], ...]
) -> pd.DataFrame:
    levels = [
        {
            "site": ids,
            "capacity": _whole(random, 1000 * least, 1000 * most, len(ids)),
            "fixed_cost": _whole(random, 1000 * cheapest, 1000 * dearest, len(ids)),
        }
        for least, most, cheapest, dearest in ranges
    ]
    return pd.concat(map(pd.DataFrame, levels)).sort_index(kind="stable")


def all_pairs(origins: list[str], destinations: list[str], column: str, costs: np.ndarray) -> pd.DataFrame:
    """Lanes from a matrix with a row for each origin, without those from a site to itself."""
    start, end = np.indices(costs.shape).reshape(2, -1)
    lanes = pd.DataFrame(
        {"origin": pd.Index(origins)[start], "destination": pd.Index(destinations)[end], column: costs.ravel()}
    )
    return lanes[start != end] if origins == destinations else lanes


def _vehicle_capacity(demand: np.ndarray, vehicles: int) -> int:
    """For one trip, and enough for the demands to fit when the emptiest vehicle takes the largest one left."""
    loads = np.zeros(vehicles)
    for quantity in np.sort(demand)[::-1]:
        loads[loads.argmin()] += quantity
    return int(np.ceil(max(loads.max(), demand.sum() / (FLEET_USE * vehicles)) / TRIPS))


def _blood(name: str, seed: int) -> RawInput:
    *counts, vehicles, num_levels = SIZES[int(name.removeprefix("ig")) - 1]
    random = random_state(f"blood:{name}", seed)
    donors, hubs, centres, hospitals = map(numbered_ids, ("DC", "RBC", "RTC", "TC"), counts)
    # The hospitals that could house a centre are the large ones.
    demand = np.concatenate(
        [_whole(random, 2100, 9900, len(centres)), _whole(random, 150, 1650, len(hospitals) - len(centres))]
    )
    deviation = (random.uniform(0.05, 0.1, len(hospitals)) * demand).round(1)
    sites = [
        {"id": donors, "capacity": _whole(random, 45_000, 95_000, len(donors))},
        {"id": hubs},
        {
            "id": centres,
            "holding_cost": _whole(random, 365, 1095, len(centres)),
            "order_cost": _whole(random, 600, 4000, len(centres)),
        },
        {"id": hospitals},
    ]
    lanes = [
        all_pairs(origins, destinations, column, _whole(random, 1, dearest, (len(origins), len(destinations))))
        for origins, destinations, column, dearest in (
            (donors, hubs, "unit_cost", 101),
            (hubs, centres, "unit_cost", 61),
            (centres, hospitals, "trip_cost", 49),
            (hospitals, hospitals, "trip_cost", 49),
            (hospitals, centres, "trip_cost", 49),
        )
    ]
    levels = [_levels(random, hubs, HUB_LEVELS[:num_levels]), _levels(random, centres, CENTRE_LEVELS[:num_levels])]
    settings = {
        "model": "routing",
        "tiers": TIERS,
        "trips": TRIPS,
        "vehicles": vehicles,
        "vehicle_capacity": _vehicle_capacity(demand, vehicles),
        "disposal_rate": 0.1,
        "lead_time": 0.003,
        "shelf_life": 42,
    }
    tables = {
        "sites": pd.concat(pd.DataFrame(part).assign(tier=tier) for part, tier in zip(sites, TIERS, strict=True)),
        "demand": {"site": hospitals, "quantity": demand, "deviation": deviation},
        "lanes": pd.concat(lanes),
        "levels": pd.concat(levels),
    }
    return RawInput.of(name, settings, tables, f"blood-{name}")


def _expand(what: str) -> list[str]:
    what = f"ig1..{len(SIZES)}" if what == "all" else what
    return expand_range("blood", what, "ig", 1, len(SIZES), "ig1 to ig30, a range such as ig1..ig12, or all")


BLOOD = Generator("blood", "Blood supply networks of 2 to 1,400 hospitals (Yegül, 2016).", _blood, _expand)


def tiny(seed: int) -> RawInput:
    """Two to four tiers and five customers; the seed also picks which limits apply."""
    random = random_state("routing:tiny", seed)
    tiers = ("donor", "hub", "centre", "customer")[seed % 3 :]
    counts = {"donor": 3, "hub": 2, "centre": 3, "customer": 5}
    ids = {tier: numbered_ids(tier, counts[tier]) for tier in tiers}
    sites = pd.DataFrame([{"id": site, "tier": tier} for tier in tiers for site in ids[tier]])
    is_facility, is_centre = sites["tier"] != "customer", sites["tier"] == "centre"
    for column, low, high, where in (
        ("x", 0, 20, sites["id"].notna()),
        ("y", 0, 20, sites["id"].notna()),
        ("capacity", 12, 40, sites["tier"] == "donor"),
        ("fixed_cost", 0, 20, is_facility),
        ("unit_cost", 0, 2, is_facility),
        ("opening_cost", 0, 10, is_facility),
        ("closing_cost", 0, 25, is_facility),
        ("holding_cost", 1, 4, is_centre),
        ("order_cost", 0, 9, is_centre),
    ):
        sites[column] = np.where(where, _whole(random, low, high, len(sites)), np.nan)
    sites["existing"] = is_facility & (random.random_sample(len(sites)) < 0.4)
    sites["status"] = sites["id"].map({"centre1": {5: "open", 7: "closed"}.get(seed % 8)})
    sized = ids.get("hub", []) + ids["centre"][:2]
    levels = [
        {"site": sized, "capacity": _whole(random, *size, len(sized)), "fixed_cost": _whole(random, *cost, len(sized))}
        for size, cost in (((8, 15), (5, 20)), ((18, 40), (20, 45)))
    ]
    customers = ids["customer"]
    tables = {
        "sites": sites,
        "demand": {"site": customers, "quantity": _whole(random, 2, 8, 5), "deviation": _whole(random, 0, 5, 5)},
        "levels": pd.concat(map(pd.DataFrame, levels)),
    }
    if seed % 2:
        tables["lanes"] = all_pairs(customers, customers, "trip_cost", _whole(random, 1, 30, (5, 5)))
    settings = {"model": "routing", "tiers": tiers, "trips": 2, "vehicle_capacity": 6, "vehicles": 3}
    settings |= {"route_cost": 4, "lead_time": 0.5}
    if "hub" in tiers:
        settings |= {"rate": 0.2, "disposal_rate": 0.1}
    limits: dict[int, dict[str, Any]] = {
        1: {"max_changes": 2},
        2: {"min_open": {"centre": 2}},
        4: {"max_distance": {"centre": 12}},
        6: {"max_open": {"centre": 1}},
    }
    return RawInput.of(f"routing-tiny-{seed}", settings | limits.get(seed % 8, {}), tables)
