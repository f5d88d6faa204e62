"""When a job runs."""

from datetime import UTC, datetime
from typing import Self
from zoneinfo import available_timezones

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from scnd_lib.findings import did_you_mean

MAX_INTERVAL_SECONDS = 10 * 366 * 86_400


class Schedule(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    cron: str | None = Field(default=None, description="Minute, hour, day of the month, month and day of the week.")
    timezone: str | None = Field(default=None, description="Of `cron`, such as Europe/Berlin; UTC by default.")
    every: float | None = Field(default=None, ge=1, le=MAX_INTERVAL_SECONDS, description="Seconds between two runs.")

    @field_validator("cron")
    @classmethod
    def _fires(cls, cron: str | None) -> str | None:
        if cron is None:
            return None
        # The parser that the server will use.
        from prefect._vendor.croniter import croniter
        from prefect.client.schemas.schedules import CronSchedule

        try:
            CronSchedule(cron=cron)
        except ValueError:
            raise ValueError('not a cron expression, such as "0 2 * * 1" for Mondays at 02:00') from None
        try:
            croniter(cron, datetime.now(UTC)).get_next()
        except ValueError:
            raise ValueError("no date fits this cron expression") from None
        return cron

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, timezone: str | None) -> str | None:
        if timezone is not None and timezone not in (known := available_timezones()):
            raise ValueError(f"unknown time zone{did_you_mean(timezone, known)}")
        return timezone

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if (self.cron is None) == (self.every is None):
            raise ValueError("give either `cron` or `every`")
        if self.timezone and not self.cron:
            raise ValueError("`timezone` goes with `cron`")
        return self

    def __str__(self) -> str:
        return f"cron {self.cron} ({self.timezone or 'UTC'})" if self.cron else f"every {self.every:,.10g} s"
