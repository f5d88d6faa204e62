"""A job: what to solve, how, and where to publish it."""

import logging
import os
import re
from collections import Counter
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from scnd_lib import inputs
from scnd_lib.analysis.regression import Rules
from scnd_lib.api import MAX_SEED, stop_rule
from scnd_lib.findings import BadInput, Finding, from_pydantic
from scnd_lib.names import safe_name
from scnd_lib.registry import DEFAULT_METHOD, MethodChoice
from scnd_lib.result import BASE_SCENARIO
from scnd_lib.stopping import OPTIMAL_GAP_PCT, StopRule
from scnd_lib.tables.decoding import Decoder
from scnd_lib.tables.files import read_bytes, without_credentials
from scnd_lib.tables.scenarios import Scenario, expand_all
from scnd_lib.tables.settings_file import settings_from_yaml
from scnd_tasks.schedule import Schedule

logger = logging.getLogger("scnd")

DEFAULT_OUT = "runs"
RUN_ID = re.compile(r"\d{8}T\d{9}Z-[0-9a-f]{6}")


class Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


class MethodEntry(Strict):
    name: str
    parameters: dict[str, Any] = Field(default={}, description="As `scnd tune` publishes them.")
    label: str = Field(default="", description="Its name in the results, to compare settings of one method.")


class Job(Strict):
    name: str = Field(min_length=1, description="Names the job's folder under `out`.")
    inputs: list[str] = Field(min_length=1, description="Each as the command's INPUT.")
    methods: list[str | MethodEntry] = Field(default=[DEFAULT_METHOD], min_length=1, description="Methods to run.")
    time_limit: float | None = Field(default=None, gt=0, description="Seconds for each solve; 60 with no limit given.")
    iterations: int | None = Field(default=None, ge=1, description="An iteration limit, for repeatable plans.")
    gap: float = Field(default=OPTIMAL_GAP_PCT, ge=0, description="A solve stops at this proven gap, in per cent.")
    seed: int = Field(default=0, ge=0, le=MAX_SEED // 2, description="Seed of the first repeat; the others follow on.")
    repeats: int = Field(default=1, ge=1, le=100_000, description="Solves of each method, with different seeds.")
    scenarios: list[Scenario] = Field(default=[], description="Edits of each input, solved beside `base`.")
    switch_margin_pct: float | None = Field(
        default=None, ge=0, description="Keep the last run's design unless a new one is cheaper by this much."
    )
    best_known: str | None = Field(
        default=None, description="A CSV file of `instance` and `value`, to measure gaps to."
    )
    out: str = Field(default=DEFAULT_OUT, min_length=1, description="A folder or an s3:// URL.")
    grace: float | None = Field(
        default=None, gt=0, description="Seconds past `time_limit` at which a solve counts as hung."
    )
    regression: Rules = Field(default=Rules(), description="What counts as worse than the last passing run.")
    schedule: Schedule | None = Field(default=None, description="When `scnd serve` runs the job.")

    @field_validator("inputs", "methods", mode="before")
    @classmethod
    def _one_is_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        methods = [choice.title for choice in self.method_choices()]
        scenarios = [BASE_SCENARIO, *(scenario.name for scenario in expand_all(self.scenarios))]
        for what, names, fix in (("method", methods, "a label"), ("scenario", scenarios, "another name")):
            # Without regard to case, as each becomes a folder.
            name, count = Counter(name.casefold() for name in names).most_common(1)[0]
            if count > 1:
                raise ValueError(f"{what} {name!r} appears {count} times; give it {fix}")
        return self

    @model_validator(mode="after")
    def _holds_no_credentials(self) -> Self:
        """A job is shown in Prefect's UI and stored in each manifest."""
        for url in filter(None, (*self.inputs, self.out, self.best_known, self.regression.control)):
            if without_credentials(url) != url:
                raise ValueError(
                    f"the URL of {without_credentials(url)} holds credentials or a query; use AWS settings"
                )
        return self

    @property
    def folder_name(self) -> str:
        return safe_name(self.name)

    def method_choices(self) -> list[MethodChoice]:
        return [
            MethodChoice.parse(entry) if isinstance(entry, str) else MethodChoice(**entry.model_dump())
            for entry in self.methods
        ]

    def stop_rule(self) -> StopRule:
        return stop_rule(self.time_limit, self.iterations, self.gap)

    def anchored(self, folder: Path) -> "Job":
        """With its relative paths starting at `folder`."""

        def absolute(path: str) -> str:
            return path if "://" in path else os.path.normpath(folder.absolute() / os.path.expanduser(path))

        paths: dict[str, Any] = {
            "inputs": [inputs.anchored(spec, folder) for spec in self.inputs],
            "best_known": self.best_known and absolute(self.best_known),
        }
        if (pin := self.regression.control) and not RUN_ID.fullmatch(pin):
            paths["regression"] = self.regression.model_copy(update={"control": absolute(pin)})
        # A job that names no `out` publishes under the current folder, not beside an installed file.
        return self.model_copy(update=paths | ({"out": absolute(self.out)} if "out" in self.model_fields_set else {}))


def make_job(values: dict[str, Any], source: str) -> Job:
    try:
        return Job.model_validate(values)
    except ValidationError as error:
        nested = {"regression": Rules.model_fields, "schedule": Schedule.model_fields}
        keys = [*Job.model_fields, *(f"{key}.{name}" for key, names in nested.items() for name in names)]
        raise BadInput(from_pydantic(error, source, keys)) from None


def read_job(path: str | os.PathLike[str]) -> Job:
    file, path = str(path), Path(path)
    decoder = Decoder({file: read_bytes(file)})
    text = decoder.text(file)
    for guess in decoder.warnings:
        logger.warning("warning: %s is not UTF-8; if %r looks wrong, save it as UTF-8", file, guess.value)
    try:
        values = settings_from_yaml(text, file)
    except BadInput as error:
        if "tiers" not in error.findings[0].expected:
            raise
        raise BadInput(Finding("not a job file", file, expected="lines such as `inputs: [example]`")) from None
    return make_job({"name": path.stem, **values}, file).anchored(path.parent)
