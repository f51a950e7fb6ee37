import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import cross_val_predict

from ews import evaluation as ev

YEARS = np.repeat(np.arange(2000, 2006), 2)


def years(splits):
    return [(sorted(set(YEARS[train])), sorted(set(YEARS[test]))) for train, test in splits]


def test_splits_in_time_keep_to_their_years():
    early, late = [2000, 2001, 2002], [2003, 2004, 2005]
    assert years(ev.fixed_date(YEARS, 2003)) == [(early, late)]
    assert years(ev.time_reversed(YEARS, 2003)) == [(late, early)]
    assert years(ev.walk_forward(YEARS, [2001, 2003])) == [([2000], [2001]), (early, [2003])]
    assert years(ev.rolling_window(YEARS, [2005], 2)) == [([2003, 2004], [2005])]


def test_a_row_trains_only_once_its_outcome_is_known():
    for splits in (
        ev.walk_forward(YEARS, [2003], known=YEARS + 2),
        ev.rolling_window(YEARS, [2003], 3, known=YEARS + 2),
        ev.fixed_date(YEARS, 2003, known=YEARS + 2),
    ):
        assert years(splits)[0][0] == [2000, 2001]


def test_time_may_be_dates():
    dates = pd.Series(pd.to_datetime(YEARS.astype(str)), index=range(100, 112))
    assert years(ev.fixed_date(dates, "2004-06-30"))[0][1] == [2005]


@given(st.lists(st.integers(0, 9), min_size=2, max_size=60), st.integers(2, 5))
def test_folds_test_each_row_once_and_never_divide_a_group(groups, folds):
    groups = np.array(groups)
    assume(len(set(groups)) >= folds)
    by_time = ev.k_fold_by_time(groups, folds)
    for splits in (by_time, ev.k_fold_by_entity(groups.astype(str), folds)):
        assert sorted(np.concatenate([test for _, test in splits])) == list(range(len(groups)))
        assert not any(set(groups[train]) & set(groups[test]) for train, test in splits)
    held_out = np.concatenate([np.sort(groups[test]) for _, test in by_time])
    assert (np.diff(held_out) >= 0).all()


def test_failed_entities_are_dealt_evenly_and_scikit_learn_takes_the_folds():
    entities, failed = np.arange(200) // 2, np.arange(200) % 20 == 0
    splits = ev.k_fold_by_entity(entities, 5, failed=failed)
    chances = cross_val_predict(
        DummyClassifier(), entities[:, None], failed, cv=splits, method="predict_proba"
    )
    assert chances[:, 1] == pytest.approx(0.05)


def test_an_empty_side_is_refused():
    with pytest.raises(ev.EvaluationError, match="at 2000 has no training rows"):
        ev.walk_forward(YEARS, [2000])
    with pytest.raises(ev.EvaluationError, match="from 2 to the 6 times"):
        ev.k_fold_by_time(YEARS, 7)
