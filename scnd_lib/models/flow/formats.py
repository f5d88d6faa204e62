"""Public benchmark files."""

import re

import numpy as np
import pandas as pd

from scnd_lib.findings import BadInput, Finding
from scnd_lib.model import Format
from scnd_lib.tables.dataset import RawInput
from scnd_lib.tables.generating import numbered_ids
from scnd_lib.tables.tokens import Tokens


def read_facilities(tokens: Tokens, count: int, tier: str) -> pd.DataFrame:
    capacity, fixed_cost = tokens.numbers(2 * count, f"the {tier} capacities and costs").reshape(count, 2).T
    ids = numbered_ids(tier[0].upper(), count)
    return pd.DataFrame({"id": ids, "tier": tier, "capacity": capacity, "fixed_cost": fixed_cost})


def customer_sites(count: int) -> pd.DataFrame:
    return pd.DataFrame({"id": numbered_ids("C", count), "tier": "customer"})


def lane_table(origins: pd.DataFrame, destinations: pd.DataFrame, unit_cost: np.ndarray) -> pd.DataFrame:
    """From costs with a row for each origin."""
    return pd.DataFrame(
        {
            "origin": np.repeat(origins["id"].to_numpy(), len(destinations)),
            "destination": np.tile(destinations["id"].to_numpy(), len(origins)),
            "unit_cost": unit_cost.ravel(),
        }
    )


def _read_orlib(location: str, capacity: str | None = None) -> RawInput:
    tokens = Tokens(location)
    num_facilities, num_customers = tokens.count("the facility count"), tokens.count("the customer count")
    has_placeholder = tokens.substitute("capacity", capacity)
    if capacity is None and has_placeholder:
        raise BadInput(Finding("the file leaves capacities open", location, expected="`,capacity=8000` after it"))
    if capacity is not None and not re.fullmatch(r"[0-9]+(\.[0-9]*)?", capacity):
        raise BadInput(Finding("bad capacity option", location, value=capacity, expected="a number ≥ 0"))
    facilities = read_facilities(tokens, num_facilities, "facility")
    if capacity is not None:
        facilities["capacity"] = float(capacity)
    rows = tokens.numbers(num_customers * (1 + num_facilities), "the demands and costs").reshape(num_customers, -1)
    tokens.expect_end()
    demand, customers = rows[:, 0], customer_sites(num_customers)
    # The file's costs are for a customer's whole demand.
    unit_cost = rows[:, 1:].T / np.where(demand > 0, demand, 1)
    tables = {
        "sites": pd.concat([facilities, customers]),
        "demand": {"site": customers["id"], "quantity": demand},
        "lanes": lane_table(facilities, customers, unit_cost),
    }
    name = tokens.stem if capacity is None else f"{tokens.stem}_{capacity}"
    family = f"orlib-{num_facilities}x{num_customers}"
    return RawInput.of(name, {"tiers": ["facility", "customer"]}, tables, family)


def _read_tscflp(location: str) -> RawInput:
    tokens = Tokens(location)
    num_plants, num_depots, num_customers = (tokens.count(f"the {t} count") for t in ("plant", "depot", "customer"))
    demand = tokens.numbers(num_customers, "the demands")
    plants = read_facilities(tokens, num_plants, "plant")
    inbound = tokens.numbers(num_plants * num_depots, "the costs from plants")
    depots = read_facilities(tokens, num_depots, "depot")
    outbound = tokens.numbers(num_depots * num_customers, "the costs from depots")
    tokens.expect_end()
    customers = customer_sites(num_customers)
    tables = {
        "sites": pd.concat([plants, depots, customers]),
        "demand": {"site": customers["id"], "quantity": demand},
        "lanes": pd.concat([lane_table(plants, depots, inbound), lane_table(depots, customers, outbound)]),
    }
    return RawInput.of(tokens.stem, {"tiers": ["plant", "depot", "customer"]}, tables, f"tscflp-{num_plants}")


def _read_holmberg(location: str) -> RawInput:
    tokens = Tokens(location)
    num_facilities, num_customers = tokens.count("the facility count"), tokens.count("the customer count")
    facilities, customers = read_facilities(tokens, num_facilities, "facility"), customer_sites(num_customers)
    demand = tokens.numbers(num_customers, "the demands")
    # The costs are for a customer's whole demand. One published file has stray numbers after them.
    costs = tokens.numbers(num_facilities * num_customers, "the costs").reshape(num_facilities, -1)
    tables = {
        "sites": pd.concat([facilities, customers]),
        "demand": {"site": customers["id"], "quantity": demand},
        "lanes": lane_table(facilities, customers, costs / np.where(demand > 0, demand, 1)),
    }
    settings = {"tiers": ["facility", "customer"], "single_source": True}
    raw = RawInput.of(tokens.stem, settings, tables, f"holmberg-{num_facilities}x{num_customers}")
    unread = Finding(f"{tokens.num_left:,} values after the costs are not read", location, severity="warning")
    return raw.with_findings([unread] if tokens.num_left else [])


def _read_mptscflp(location: str) -> RawInput:
    tokens = Tokens(location)
    counts = [tokens.count(f"the {name} count") for name in ("plant", "depot", "customer", "product")]
    num_customers, num_products = counts[2:]
    demand = tokens.numbers(num_customers * num_products, "the demands")
    products = numbered_ids("product-", num_products)

    def by_product(sites: pd.DataFrame, column: str, values: np.ndarray) -> pd.DataFrame:
        keys = {"site": np.repeat(sites["id"].to_numpy(), num_products), "product": np.tile(products, len(sites))}
        return pd.DataFrame({**keys, column: values.ravel()})

    sites, capacities, costs = [], [], []
    for tier, count, num_next in zip(("plant", "depot"), counts, counts[1:], strict=False):
        rows = tokens.numbers(count * (num_products + 1), f"the {tier} capacities and costs").reshape(count, -1)
        sites.append(
            pd.DataFrame({"id": numbered_ids(tier[0].upper(), count), "tier": tier, "fixed_cost": rows[:, -1]})
        )
        capacities.append(by_product(sites[-1], "capacity", rows[:, :-1]))
        costs.append(
            tokens.numbers(num_products * count * num_next, f"the costs from {tier}s").reshape(num_products, -1)
        )
    tokens.expect_end()
    sites.append(customer_sites(num_customers))
    lanes = [
        lane_table(sites[stage], sites[stage + 1], unit_cost).assign(product=product)
        for stage in range(2)
        for product, unit_cost in zip(products, costs[stage], strict=True)
    ]
    tables = {
        "sites": pd.concat(sites),
        "demand": by_product(sites[-1], "quantity", demand),
        "site_products": pd.concat(capacities),
        "lanes": pd.concat(lanes),
    }
    return RawInput.of(tokens.stem, {"tiers": ["plant", "depot", "customer"]}, tables, f"mptscflp-{counts[0]}")


FORMATS = (
    Format("orlib", "OR-Library capacitated warehouse location (Beasley)", _read_orlib, ("capacity",)),
    Format("tscflp", "Two-stage capacitated facility location (Fernandes et al., 2014)", _read_tscflp),
    Format("holmberg", "Single-source capacitated facility location (Holmberg et al., 1999)", _read_holmberg),
    Format("mptscflp", "Multi-product two-stage facility location (Mauri et al., 2021)", _read_mptscflp),
)
