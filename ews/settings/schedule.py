"""jobs/schedule.toml: when the daemon does its regular work."""

import re
from datetime import UTC, datetime, timedelta
from typing import Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from apscheduler.triggers.base import BaseTrigger
from apscheduler.triggers.combining import OrTrigger
from apscheduler.triggers.cron import CronTrigger
from apscheduler.triggers.interval import IntervalTrigger
from pydantic import Field, field_validator, model_validator

from ews.settings.files import Section

__all__ = ["Job", "Schedule"]

JobName = Literal[
    "poll_fdic",
    "poll_sec",
    "late_filings",
    "retrain",
    "watch_model",
    "weekly_digest",
    "migration_summary",
    "backup",
]

_WEEKDAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat", "sun")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
# Intervals count from here, so that a restart does not move them.
_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)


class Job(Section):
    """One regular job. It has either `cron` or `every`."""

    name: JobName
    """What to do."""
    cron: str | None = Field(None, max_length=200)
    """Minute, hour, day, month and weekday, as in a crontab: 0 or 7 is Sunday, and 1 is Monday."""
    every: str | None = None
    """An interval, such as "90s", "30m", "6h" or "2d"."""
    enabled: bool = True
    """Whether it runs."""

    def trigger(self, zone: ZoneInfo) -> BaseTrigger:
        if self.cron is not None:
            return _WallClockTrigger(_crontab(self.cron), zone)
        match = re.fullmatch(r"([1-9][0-9]{0,4}) ?([smhd])", self.every or "")
        if match is None:
            raise ValueError('every is a number and a unit, such as "90s", "30m", "6h" or "2d"')
        seconds = int(match[1]) * _SECONDS[match[2]]
        return IntervalTrigger(seconds=seconds, start_date=_EPOCH, timezone=UTC)

    @model_validator(mode="after")
    def _has_a_time(self) -> Self:
        if (self.cron is None) == (self.every is None):
            raise ValueError("needs either cron or every, and not both")
        if self.trigger(ZoneInfo("UTC")).get_next_fire_time(None, _EPOCH) is None:
            raise ValueError(f"cron {self.cron!r} names a day that never comes")
        return self


class Schedule(Section):
    """When the daemon does its regular work."""

    timezone: str = "UTC"
    """The zone of the times in `cron`, such as "America/New_York"."""
    job: list[Job] = Field(default_factory=list)
    """The jobs. One that is not listed does not run."""

    def triggers(self) -> dict[str, BaseTrigger]:
        zone = ZoneInfo(self.timezone)
        return {job.name: job.trigger(zone) for job in self.job if job.enabled}

    def next_runs(self, after: datetime) -> dict[str, datetime]:
        """Each job's first time after a moment. Both are UTC without a zone."""
        start = after.replace(tzinfo=UTC) + timedelta(microseconds=1)
        return {
            name: trigger.get_next_fire_time(None, start).astimezone(UTC).replace(tzinfo=None)
            for name, trigger in self.triggers().items()
        }

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f'{name!r} is not a time zone such as "America/New_York"') from None
        return name

    @field_validator("job")
    @classmethod
    def _each_once(cls, jobs: list[Job]) -> list[Job]:
        names = [job.name for job in jobs]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"{twice[0]} is listed twice")
        return jobs


class _WallClockTrigger(BaseTrigger):
    """Fire once for each matching time on a zone's clock.

    Given a zone with daylight saving, APScheduler can skip a midnight and repeats 01:30. So it
    finds the time on a clock without jumps, and that time is placed in the zone afterwards: a
    skipped time comes an hour later, and a repeated one only the first time.
    """

    def __init__(self, steady: BaseTrigger, zone: ZoneInfo) -> None:
        self._steady, self._zone = steady, zone

    def get_next_fire_time(self, previous: datetime | None, now: datetime) -> datetime | None:
        earliest = (previous + timedelta(seconds=1) if previous else now).astimezone(UTC)
        # Start early enough to meet a time that the clock has only just jumped over.
        clock = (earliest - timedelta(hours=3)).astimezone(self._zone).replace(tzinfo=UTC)
        while clock := self._steady.get_next_fire_time(None, clock):
            moment = clock.replace(tzinfo=self._zone, fold=0).astimezone(UTC)
            if moment >= earliest:
                return moment
            clock += timedelta(seconds=1)
        return None


def _crontab(line: str) -> BaseTrigger:
    fields = line.lower().split()
    if len(fields) != 5:
        raise ValueError('cron has five fields, minute, hour, day, month and weekday: "0 7 * * 1"')
    minute, hour, day, month, weekday = fields

    def on(day: str, weekday: str) -> CronTrigger:
        return CronTrigger(
            minute=minute, hour=hour, day=day, month=month, day_of_week=weekday, timezone=UTC
        )

    try:
        if day.startswith("*") or weekday.startswith("*"):
            return on(day, _weekday_names(weekday))
        # A crontab that restricts both the day and the weekday means either.
        return OrTrigger([on(day, "*"), on("*", _weekday_names(weekday))])
    except ValueError as error:
        raise ValueError(f"cron {line!r} is not valid: {error}") from None


def _weekday_names(field: str) -> str:
    """APScheduler counts from Monday and a crontab from Sunday, so only names are passed on."""
    numbers = {name: _WEEKDAYS.index(name) for name in _WEEKDAYS} | {str(n): n for n in range(8)}
    chosen: set[str] = set()
    for part in field.split(","):
        match = re.fullmatch(r"(\w+)(?:-(\w+))?(?:/([1-7]))?", part.replace("*", "0-6"))
        if match is None or not {match[1], match[2] or match[1]} <= numbers.keys():
            raise ValueError(f"{part!r} is not a weekday, such as 1, mon or mon-fri")
        first = numbers[match[1]]
        last = numbers[match[2]] if match[2] else 7 if match[3] else first
        days = range(first, (last if last >= first else last + 7) + 1, int(match[3] or 1))
        chosen.update(_WEEKDAYS[day % 7] for day in days)
    return ",".join(sorted(chosen))
