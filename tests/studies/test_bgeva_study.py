import numpy as np
import pandas as pd
import pytest

from ews.errors import EwsError
from ews.studies.bgeva import exercises, fitting, sample_of_file, sample_of_workspace, study_bgeva
from ews.workspace import Workspace
from tests.models.bgeva.samples import gev_sample, store_register
from tests.terms import abbreviations_unexplained


def write_arff(path, X, y):
    head = [f"@attribute {name} numeric" for name in X] + ["@attribute class {0,1}", "@data", ""]
    rows = X.assign(y=y).sort_values("y").to_csv(header=False, index=False, na_rep="?")
    path.write_text("\n".join(head) + rows)
    return path


@pytest.fixture(scope="module")
def register(tmp_path_factory):
    home = tmp_path_factory.mktemp("register") / "home"
    return sample_of_workspace(store_register(Workspace.create(home)), "firms")


def test_a_file_sorted_by_class_gives_a_page_and_tables_without_a_workspace(tmp_path, ews):
    write_arff(tmp_path / "firms.arff", *gev_sample(900))
    (tmp_path / "columns.csv").write_text("wavy,<i>Wavy\nstraight,Straight\nidle,Idle\n")
    out = tmp_path / "out"
    said = ews(
        tmp_path / "none", "study", "bgeva", tmp_path, "--folds", 2, "--jobs", 1, "--out", out
    )
    table = pd.read_csv(out / "out_of_sample.csv", index_col="model")
    assert table.loc["BGEVA", "h_measure Paper"] == 0.184
    assert table.loc["BGEVA", "auroc Ours"] > 0.6
    assert f"AUROC {table.loc['BGEVA', 'auroc Ours']:.3f} against" in said.stdout
    page = (out / "bgeva.html").read_text()
    assert abbreviations_unexplained(page) == []
    assert "The data has no dates" in page
    assert "&lt;i&gt;Wavy" in page


def test_missing_values_that_give_the_label_away_teach_the_models_nothing(tmp_path):
    rng = np.random.default_rng(0)
    y = rng.random(1500) < 0.15
    X = pd.DataFrame({"leaky": np.where(y & (rng.random(1500) < 0.9), np.nan, rng.random(1500))})
    X["idle"] = rng.random(1500)
    sample = sample_of_file(write_arff(tmp_path / "leak.arff", X, y.astype(int)))
    assert "would alone give an AUROC of 0.9" in sample.notes[-1]
    table = study_bgeva(sample, folds=2, processes=1).tables["out_of_sample"]
    assert table["auroc", "Ours"].max() < 0.56


def test_gaps_are_filled_from_the_training_rows_alone():
    ratios = pd.DataFrame({"a": [*range(9), np.nan, 99, np.nan], "b": [1] + [np.nan] * 11})
    filled = fitting.fill_at_random(ratios, np.arange(10))
    assert list(filled) == ["a"]
    assert filled["a"][[9, 11]].isin(range(9)).all()


def test_a_repeated_row_is_never_on_both_sides_of_a_split(tmp_path):
    X, y = gev_sample(400)
    sample = sample_of_file(write_arff(tmp_path / "twice.arff", pd.concat([X, X]), np.r_[y, y]))
    controls = exercises.out_of_sample(sample, 5)
    assert sorted(np.concatenate([each.test for each in controls])) == list(range(800))
    for each in controls:
        assert not set(sample.ratios["wavy"][each.train]) & set(sample.ratios["wavy"][each.test])


def test_survivors_are_sampled_down_to_the_failure_rate_of_the_paper():
    failed = np.arange(10_000) < 50
    kept = exercises.choice_based(failed)
    assert (kept.sum(), kept[failed].all()) == (1000, True)


def test_a_year_whose_outcomes_are_not_over_is_left_out(register):
    assert register.dates.year.max() == 2015


def test_no_out_of_time_fit_sees_an_outcome_from_after_its_first_test_report(register):
    tests, _ = exercises.out_of_time(register, range(2013, 2016))
    available = register.dates.outcomes.available
    for test in tests:
        years = int(test.name.split()[1]) if test.table == "horizons" else 1
        last = pd.Timestamp(available[test.exercise.train].max()) + pd.DateOffset(years=years)
        assert last <= available[test.rows].min()
    assert {test.table for test in tests} == {"yearly", "spans", "horizons"}


def test_a_workspace_is_tested_one_to_three_years_ahead(register):
    tables = study_bgeva(register, folds=2, processes=1).tables
    yearly, spans = (tables[f"out_of_time_{n}"].xs("BGEVA", level=1) for n in ("yearly", "spans"))
    assert yearly["", "rows"].to_dict() == {"2013": 300, "2014": 300, "2015": 300}
    assert spans["", "rows"].to_dict() == {"2013-2014": 600, "2013-2015": 900}
    assert list(spans["h_measure", "Paper"]) == [0.188, 0.190]
    assert (yearly["auroc", "Ours"] > 0.75).all()
    assert (tables["out_of_time_horizons"]["failures"] > yearly["", "failures"].iloc[0]).all()


def test_a_workspace_with_one_year_is_studied_out_of_sample_with_a_warning(workspace):
    sample = sample_of_workspace(store_register(workspace, range(2010, 2011), 600), "firms")
    assert (len(sample.failed), len(sample.warnings)) == (600, 1)
    assert exercises.out_of_time(sample, None)[0] == []


def test_what_cannot_be_studied_is_explained(tmp_path, workspace, register, ews):
    X, y = gev_sample(60)
    assert "no filings" in ews(workspace, "study", "bgeva", status=1).output
    few = write_arff(tmp_path / "few.arff", X, y)
    assert "needs 23 of each" in ews(workspace, "study", "bgeva", few, status=1).output
    assert "--target" in ews(workspace, "study", "bgeva", few, "--target", "wavy", status=1).output
    with pytest.raises(EwsError, match="None of those test years"):
        study_bgeva(register, test_years=range(1990, 1992))
