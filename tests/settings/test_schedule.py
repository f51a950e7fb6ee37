from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ews.errors import SettingsError
from ews.resources import shipped
from ews.settings.files import check, read_toml
from ews.settings.schedule import Schedule


def runs(cron, zone, start, count):
    """The times on the zone's clock, found as the scheduler finds them."""
    trigger = Schedule(timezone=zone, job=[{"name": "backup", "cron": cron}]).triggers()["backup"]
    found, previous = [], None
    for _ in range(count):
        previous = trigger.get_next_fire_time(previous, previous or start.replace(tzinfo=UTC))
        found.append(previous.astimezone(ZoneInfo(zone)))
    return found


@pytest.mark.parametrize("zone", ["America/New_York", "America/Havana", "Australia/Lord_Howe"])
@pytest.mark.parametrize("cron", ["0 0 * * *", "30 0 * * *", "30 1 * * *", "15 2 * * *"])
def test_a_daily_job_runs_once_on_each_day_of_a_year_with_daylight_saving(zone, cron):
    days = [each.date() for each in runs(cron, zone, datetime(2025, 1, 1), 365)]
    assert days == [days[0] + timedelta(days=n) for n in range(365)]


def test_a_time_that_the_clock_skips_comes_an_hour_later():
    found = runs("30 2 * * *", "America/New_York", datetime(2025, 3, 8), 3)
    assert [f"{each:%d %H:%M}" for each in found] == ["08 02:30", "09 03:30", "10 02:30"]


def test_a_restart_in_the_repeated_hour_does_not_repeat_the_job():
    schedule = Schedule(timezone="America/New_York", job=[{"name": "backup", "cron": "30 1 * * *"}])
    second_0110 = datetime(2025, 11, 2, 6, 10)
    assert schedule.next_runs(second_0110)["backup"] == datetime(2025, 11, 3, 6, 30)


@pytest.mark.parametrize(
    ("field", "days"),
    [
        ("1", "Mon"),
        ("0", "Sun"),
        ("7", "Sun"),
        ("MON", "Mon"),
        ("1-5", "Mon Tue Wed Thu Fri"),
        ("0-2", "Sun Mon Tue"),
        ("5-7", "Fri Sat Sun"),
        ("fri-mon", "Fri Sat Sun Mon"),
        ("*/2", "Sun Tue Thu Sat"),
        ("1,thu", "Mon Thu"),
    ],
)
def test_weekdays_are_those_of_a_crontab(field, days):
    found = runs(f"0 7 * * {field}", "UTC", datetime(2025, 1, 1), 14)
    assert {f"{each:%a}" for each in found} == set(days.split())


def test_a_day_and_a_weekday_together_mean_either():
    found = runs("0 7 1 * 1", "UTC", datetime(2025, 3, 25), 3)
    assert [each.date() for each in found] == [
        date(2025, 3, 31),
        date(2025, 4, 1),
        date(2025, 4, 7),
    ]


@given(st.datetimes(datetime(2024, 1, 1), datetime(2027, 1, 1)), st.integers(0, 23))
def test_the_next_run_of_a_daily_job_is_within_25_hours(moment, hour):
    schedule = Schedule(
        timezone="Europe/Berlin", job=[{"name": "backup", "cron": f"0 {hour} * * *"}]
    )
    assert timedelta() < schedule.next_runs(moment)["backup"] - moment <= timedelta(hours=25)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"timezone": "Mars/Olympus"}, "not a time zone"),
        ({"timezone": "../x"}, "not a time zone"),
        ({"job": [{"name": "backup"}]}, "either cron or every"),
        ({"job": [{"name": "bakup", "every": "1d"}]}, "'backup'"),
        ({"job": [{"name": "backup", "every": "0s"}]}, "number and a unit"),
        ({"job": [{"name": "backup", "cron": "0 7 * *"}]}, "five fields"),
        ({"job": [{"name": "backup", "cron": "0 25 * * *"}]}, "not valid"),
        ({"job": [{"name": "backup", "cron": "0 7 * * 8"}]}, "not a weekday"),
        ({"job": [{"name": "backup", "cron": "0 7 30 2 *"}]}, "never comes"),
        ({"job": [{"name": "backup", "every": "1d"}] * 2}, "twice"),
    ],
)
def test_a_bad_schedule_is_refused_with_its_cause(content, cause):
    with pytest.raises(SettingsError, match=cause):
        check("schedule.toml", content, Schedule)


def test_the_shipped_digest_goes_out_on_mondays():
    schedule = read_toml(shipped("jobs") / "schedule.toml", Schedule)
    assert schedule.next_runs(datetime(2025, 1, 1))["weekly_digest"] == datetime(2025, 1, 6, 7)
