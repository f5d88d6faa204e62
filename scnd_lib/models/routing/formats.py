"""The capacitated location-routing files of Prins, Prodhon and Wolfler Calvo (2006)."""

import numpy as np
import pandas as pd

from scnd_lib.findings import BadInput, Finding
from scnd_lib.model import Format
from scnd_lib.models.routing.check import MAX_PLACES
from scnd_lib.models.routing.generate import all_pairs
from scnd_lib.tables.dataset import RawInput
from scnd_lib.tables.generating import numbered_ids
from scnd_lib.tables.tokens import Tokens


def _read_prodhon(location: str) -> RawInput:
    tokens = Tokens(location)
    num_customers, num_depots = tokens.count("the customer count"), tokens.count("the depot count")
    position = tokens.numbers(2 * (num_depots + num_customers), "the coordinates", -np.inf).reshape(-1, 2)
    vehicle_capacity = float(tokens.numbers(1, "the vehicle capacity")[0])
    capacity = tokens.numbers(num_depots, "the depot capacities")
    demand = tokens.numbers(num_customers, "the demands")
    fixed_cost = tokens.numbers(num_depots, "the opening costs")
    route_cost, flag = tokens.numbers(2, "the route cost and the rounding flag").tolist()
    tokens.expect_end()
    if flag not in (0, 1):
        raise BadInput(Finding("bad rounding flag", location, value=f"{flag:g}", expected="0 or 1"))

    depots, customers = numbered_ids("D", num_depots), numbered_ids("C", num_customers)
    sites = pd.concat(
        [
            pd.DataFrame({"id": depots, "tier": "depot", "capacity": capacity, "fixed_cost": fixed_cost}),
            pd.DataFrame({"id": customers, "tier": "customer"}),
        ]
    ).assign(x=position[:, 0], y=position[:, 1])
    tables = {"sites": sites, "demand": {"site": customers, "quantity": demand}}
    # Validation refuses a larger file, and need not wait for its legs.
    if flag == 0 and len(sites) <= MAX_PLACES:
        cost = np.ceil(100 * np.sqrt(((position[:, None] - position[num_depots:]) ** 2).sum(axis=2)))
        tables["lanes"] = pd.concat(
            [
                all_pairs(depots, customers, "trip_cost", cost[:num_depots]),
                all_pairs(customers, customers, "trip_cost", cost[num_depots:]),
            ]
        )
    settings = {"tiers": ["depot", "customer"], "vehicle_capacity": vehicle_capacity, "route_cost": route_cost}
    return RawInput.of(tokens.stem, {"model": "routing", **settings}, tables, "prodhon")


PRODHON = Format("prodhon", "Capacitated location-routing (Prins, Prodhon and Wolfler Calvo, 2006).", _read_prodhon)
