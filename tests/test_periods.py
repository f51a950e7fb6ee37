from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ews.errors import EwsError
from ews.periods import quarter_end, quarter_of, shift, to_period, to_quarter


def test_periods_step_across_a_year_end():
    assert shift("2009Q4", 1) == "2010Q1"
    assert quarter_end(to_quarter("2009Q4")) == date(2009, 12, 31)


@given(st.dates(date(1900, 1, 1), date(2200, 1, 1)))
def test_a_day_lies_within_its_quarter(day):
    quarter = to_quarter(to_period(quarter_of(day)))
    assert quarter_end(quarter - 1) < day <= quarter_end(quarter)


@pytest.mark.parametrize("text", ["2009", "2009Q5", "Q4", "2009Q4; DROP"])
def test_what_is_not_a_period_is_refused(text):
    with pytest.raises(EwsError, match="like 2009Q4"):
        to_quarter(text)
