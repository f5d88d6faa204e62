"""The keys of network.yaml that every model shares."""

import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, ValidationError, field_validator, model_validator

from scnd_lib.version import FORMAT_VERSION

Amount = Annotated[float, Field(ge=0)]
Mark = Literal["point", "comma"]

# In `columns` and `tables`, for what is not to be read.
IGNORE = "ignore"
# Turkish has a dotted and a dotless i in each case, which casefold keeps apart. The rest are invisible.
_FOLDED = str.maketrans({"ı": "i", **dict.fromkeys("\u0307\u200b\ufeff")})


def fold(name: Any) -> str:
    """Names of tiers, tables and columns match in any letter case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().translate(_FOLDED).split())


_STRICT = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


class TableSource(BaseModel):
    model_config = _STRICT

    file: str | None = Field(default=None, description="The table's file, relative to the settings.")
    sheet: str | None = Field(default=None, description="Its sheet, in a workbook.")
    values: str | None = Field(default=None, description="The column that the cells of a matrix stand for.")

    @model_validator(mode="before")
    @classmethod
    def _text_is_a_file(cls, source: Any) -> Any:
        return {"file": source} if isinstance(source, str) else source


class Reading(BaseModel):
    """How the files are read. No dump has these keys: they are no part of the content, and apply only once."""

    model_config = _STRICT

    decimal: Mark | None = Field(
        default=None, exclude=True, description="The decimal mark, for numbers such as 1,234 that read both ways."
    )
    encoding: str | None = Field(
        default=None, exclude=True, description="The code page of text files that are not Unicode, such as cp1254."
    )
    columns: dict[str, dict[str, str]] = Field(
        default={}, exclude=True, description="By table: your column names, each with ours or `ignore`."
    )
    tables: dict[str, TableSource] = Field(
        default={},
        exclude=True,
        description="By table: a file name, `ignore`, or its `file`, its `sheet` and, for a matrix, its `values`.",
    )

    @field_validator("decimal", mode="before")
    @classmethod
    def _mark_in_words(cls, mark: Any) -> Any:
        return {".": "point", ",": "comma"}.get(fold(mark), fold(mark)) if isinstance(mark, str) else mark

    @field_validator("encoding")
    @classmethod
    def _is_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError("unknown encoding; expected a code page such as cp1252") from None
        return encoding

    @field_validator("columns", "tables")
    @classmethod
    def _fold_table_names(cls, by_table: dict[str, Any]) -> dict[str, Any]:
        return {fold(table).replace(" ", "_"): value for table, value in by_table.items()}

    @staticmethod
    def of(settings: Mapping[str, Any]) -> "Reading":
        """From unchecked settings. A key in error is left out here, and reported with the other settings."""
        given = {key: settings[key] for key in Reading.model_fields if key in settings}
        try:
            return Reading(**given)
        except ValidationError as error:
            faulty = {problem["loc"][0] for problem in error.errors()}
            return Reading(**{key: value for key, value in given.items() if key not in faulty})


class Settings(Reading):
    """A model adds its own keys in a subclass, and lists those that are given by tier in `by_tier`."""

    by_tier: ClassVar[tuple[str, ...]] = ("rate", "min_open", "max_open", "max_distance")

    format_version: int = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION, description="Written by `scnd export`.")
    model: str = Field("flow", description="Which model the tables describe.")
    tiers: tuple[str, ...] = Field(min_length=2, description="Tier names, upstream first.")
    rate: Amount | dict[str, Amount] | None = Field(
        None, description="Cost for each unit and distance; one value, or one for each origin tier."
    )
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

    def rate_from(self, tier: int) -> float | None:
        return self.rate.get(self.tiers[tier]) if isinstance(self.rate, dict) else self.rate

    def rates(self) -> np.ndarray:
        """By origin tier; NaN where none is given."""
        return np.array([self.rate_from(tier) for tier in range(len(self.tiers))], float)

    def joins(self, origin_tier: int, destination_tier: int) -> bool:
        """Whether a table of distances between places gives lanes from one tier to another."""
        return destination_tier == origin_tier + 1

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.model,
            **self.model_dump(mode="json", exclude_defaults=True, exclude={"format_version"}),
        }
