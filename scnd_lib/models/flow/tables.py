"""The tables and settings of the flow model."""

from pydantic import Field

from scnd_lib.tables.settings import Amount, Settings
from scnd_lib.tables.vocabulary import BASELINE, DEMAND, LANES, PLAN_FLOWS, PLAN_SITES, SITES

TABLES = (SITES, DEMAND, LANES, BASELINE)
PLAN_TABLES = (PLAN_SITES, PLAN_FLOWS)


class FlowSettings(Settings):
    by_tier = (*Settings.by_tier, "rate")

    rate: Amount | dict[str, Amount] | None = Field(
        None, description="Cost for each unit and distance; one value, or one for each origin tier."
    )

    def rates(self) -> list[float]:
        """By origin tier; NaN where none is given."""
        rates = [self.rate.get(tier) if isinstance(self.rate, dict) else self.rate for tier in self.tiers]
        return [float("nan") if rate is None else rate for rate in rates]
