"""The PDs and sovereign ratings here are made up."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ews import EwsError, rate_banks

SOVEREIGNS = {"DE": "Aaa", "tr": "Ba3", "AR": "SD"}


def test_a_sovereign_lowers_a_bank_to_its_ceiling_and_never_lifts_one():
    banks = pd.DataFrame(
        {"pd": [1e-4, 1e-4, 0.2, 0.2, 1e-4, 1e-4], "country": ["DE", " tr", "TR", "DE", "AR", None]}
    )
    rated = rate_banks(banks, SOVEREIGNS)
    assert rated["standalone"].tolist() == ["AA", "AA", "CCC", "CCC", "AA", "AA"]
    assert rated["rating"].tolist() == ["AA", "BB-", "CCC", "CCC", "C", "AA"]
    assert rate_banks(banks, SOVEREIGNS, uplift=2)["rating"][1] == "BB+"


def test_high_risk_is_above_a_quarter_and_a_bank_without_a_pd_is_not_called_safe():
    rated = rate_banks(pd.DataFrame({"pd": [0.25, 0.26, np.nan], "country": "TR"}), SOVEREIGNS)
    assert rated["high_risk"].tolist() == [False, True, pd.NA]
    assert rated["rating"].isna().tolist() == [False, False, True]


@given(st.lists(st.floats(0, 1), min_size=1), st.sampled_from(["DE", "TR", "AR", "XX"]))
def test_within_a_country_a_higher_pd_never_rates_better(pds, country):
    rated = rate_banks(pd.DataFrame({"pd": sorted(pds), "country": country}), SOVEREIGNS)
    assert rated["notch"].is_monotonic_increasing
    assert (rated["notch"] >= rated["standalone_notch"]).all()


@pytest.mark.parametrize(
    ("chance", "options", "words"),
    [
        (12.5, {}, "fraction from 0 to 1"),
        (0.1, {"high_risk": 25}, "between 0 and 1"),
        (0.1, {"uplift": -1}, "whole number of notches"),
        (0.1, {"sovereigns": {"DE": "good"}}, "DE is rated 'good'"),
    ],
)
def test_bad_input_is_explained(chance, options, words):
    with pytest.raises(EwsError, match=words):
        rate_banks(pd.DataFrame({"pd": [chance], "country": "DE"}), **options)
