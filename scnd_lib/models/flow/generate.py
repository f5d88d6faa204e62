"""The 450 forward instances of Koç et al. (2018, §3.4 and Appendix B), and tiny ones for checks."""

from typing import Any

import numpy as np
import pandas as pd

from scnd_lib.model import Generator
from scnd_lib.models.flow.generate_tiny import extend_tiny
from scnd_lib.tables.dataset import RawInput
from scnd_lib.tables.generating import expand_range, numbered_ids, random_state

PUBLISHED_PER_KIND = 150
LARGEST = 3000
FAMILY_SIZE = 10
MIDDLE_TIERS = {"2ech": ("plant",), "3ech": ("plant", "dc"), "4ech": ("plant", "dc", "retailer")}


def _expand(what: str) -> list[str]:
    if what == "all":
        return [name for kind in MIDDLE_TIERS for name in _expand(f"{kind}-1..{PUBLISHED_PER_KIND}")]
    kind = what[:4] if what[:4] in MIDDLE_TIERS else "2ech"
    expected = f"all, or 2ech-N, 3ech-N or 4ech-N with N from 1 to {LARGEST} or a range such as 1..150"
    return expand_range("forward", what, f"{kind}-", 1, LARGEST, expected)


def _forward(what: str, seed: int) -> RawInput:
    kind, number = what[:4], int(what[5:])
    random = random_state(f"forward:{what}", seed)
    tiers = ("supplier", *MIDDLE_TIERS[kind], "customer")

    def draw(low: int, high: int, count: int) -> np.ndarray:
        return random.randint(low, high + 1, count, dtype=np.int64)

    parts = []
    for tier in tiers:
        count = (number + 1) * (1 if tier in MIDDLE_TIERS[kind] else 2)
        columns = {"id": numbered_ids(tier[0].upper(), count), "tier": tier}
        columns |= {"x": draw(0, 500, count), "y": draw(0, 500, count)}  # type: ignore[dict-item]
        part = pd.DataFrame(columns)
        if tier == "supplier":
            part["capacity"] = draw(950, 1000, count)
        elif tier != "customer":
            part = part.assign(capacity=draw(2500, 3000, count), fixed_cost=draw(2750, 3250, count))
        parts.append(part)
    demand = {"site": parts[-1]["id"], "quantity": draw(800, 850, len(parts[-1]))}
    family = f"{kind}-F{(number - 1) // FAMILY_SIZE + 1}"
    return RawInput.of(what, {"tiers": tiers, "rate": 0.05}, {"sites": pd.concat(parts), "demand": demand}, family)


FORWARD = Generator("forward", "Koç et al.: `2ech-N`, `3ech-N`, `4ech-N`, a range, or `all`", _forward, _expand)


def tiny(seed: int) -> RawInput:
    """At most nine facilities. Each feature of the tables appears for some seeds; even seeds are plain."""
    random = random_state("flow:tiny", seed)

    def sometimes(chance: float, values: np.ndarray) -> np.ndarray:
        return np.where(random.rand(len(values)) < chance, values, np.nan)

    tiers = ["supplier", "plant", "dc"][: random.randint(1, 4)] + ["customer"]
    counts = [*random.randint(2, 4, len(tiers) - 1), random.randint(2, 6)]
    size = sum(counts)
    sites = pd.DataFrame({"id": numbered_ids("N", size), "tier": np.repeat(tiers, counts)})
    sites = sites.assign(x=random.randint(0, 100, size), y=random.randint(0, 100, size))
    customers = sites["id"][sites["tier"] == "customer"]
    demand = random.randint(0, 40, len(customers)) / random.choice([1, 7])
    num_facilities = size - len(customers)
    facilities = {
        "capacity": sometimes(0.8, demand.sum() * random.uniform(0.45, 1.1, num_facilities)),
        "fixed_cost": sometimes(0.8, random.randint(0, 200, num_facilities)),
        "unit_cost": sometimes(0.3, random.rand(num_facilities)),
        "status": random.choice(["", "open", "closed"], num_facilities, p=[0.88, 0.07, 0.05]),
    }
    settings: dict[str, Any] = {"tiers": tiers, "rate": 0.1}
    if random.rand() < 0.4:
        facilities["existing"] = random.rand(num_facilities) < 0.5
        facilities["opening_cost"] = sometimes(0.5, random.randint(0, 100, num_facilities))
        facilities["closing_cost"] = sometimes(0.5, random.randint(0, 300, num_facilities))
        if random.rand() < 0.6:
            settings["max_changes"] = int(random.randint(1, 4))
    for key, value in (("max_open", 2), ("min_open", 2), ("max_distance", 75)):
        if random.rand() < 0.2:
            settings[key] = {str(random.choice(tiers[:-1])): value}
    tables = {
        "sites": sites.join(pd.DataFrame(facilities)),
        "demand": {"site": customers, "quantity": demand},
    }
    if random.rand() < 0.4:
        level = np.repeat(np.arange(len(tiers)), counts)
        origin, destination = np.nonzero((level[:, None] < level) & (random.rand(size, size) < 0.75))
        tables["lanes"] = {
            "origin": sites["id"].to_numpy()[origin],
            "destination": sites["id"].to_numpy()[destination],
            "unit_cost": sometimes(0.7, random.randint(0, 12, len(origin))),
            "capacity": sometimes(0.3, random.randint(0, 30, len(origin))),
        }
    if seed % 2:
        extend_tiny(random, settings, tables, is_thesis_shaped=seed % 4 == 1)
    return RawInput.of(f"tiny-{seed}", settings, tables)
