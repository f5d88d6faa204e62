"""The keys of network.yaml that every model shares."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, field_validator, model_validator

from scnd_lib.version import FORMAT_VERSION

Amount = Annotated[float, Field(ge=0)]


def fold(name: Any) -> str:
    """Names of tiers, tables and columns match in any letter case and spacing."""
    return " ".join(str(name).split()).casefold()


class Settings(BaseModel):
    """A model adds its own keys in a subclass, and lists those that are given by tier in `by_tier`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)
    by_tier: ClassVar[tuple[str, ...]] = ("min_open", "max_open", "max_distance")

    format_version: int = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION, description="Written by `scnd export`.")
    model: str = Field("flow", description="Which model the tables describe.")
    tiers: tuple[str, ...] = Field(min_length=2, description="Tier names, upstream first.")
    min_open: dict[str, NonNegativeInt] = Field({}, description="Fewest open sites, by tier.")
    max_open: dict[str, NonNegativeInt] = Field({}, description="Most open sites, by tier.")
    max_distance: dict[str, Amount] = Field({}, description="Longest lane that may leave a tier, by tier.")
    max_changes: NonNegativeInt | None = Field(
        None, description="Most sites opened plus sites closed, against `existing`."
    )
    circuity: float = Field(1.0, gt=0, description="Factor on distances that are computed from coordinates.")

    @field_validator("tiers")
    @classmethod
    def _tiers_differ(cls, tiers: tuple[str, ...]) -> tuple[str, ...]:
        if len({fold(tier) for tier in tiers} - {""}) < len(tiers):
            raise ValueError("each tier needs a name of its own")
        return tuple(tier.strip() for tier in tiers)

    @model_validator(mode="after")
    def _keys_are_tiers(self) -> Self:
        upstream = {fold(tier): tier for tier in self.tiers[:-1]}
        for setting in self.by_tier:
            values = getattr(self, setting)
            if not isinstance(values, Mapping):
                continue
            if unknown := [key for key in values if fold(key) not in upstream]:
                raise ValueError(f"{setting} names {unknown[0]!r}; expected one of {', '.join(upstream.values())}")
            # The model is frozen for its users; this only settles the spelling.
            self.__dict__[setting] = {upstream[fold(key)]: value for key, value in values.items()}
        return self

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.model,
            **self.model_dump(mode="json", exclude_defaults=True, exclude={"format_version"}),
        }
