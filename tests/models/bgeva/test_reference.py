"""Against R on reference/banks.csv. The values are those of reference/r_values.json."""

import json

import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from ews.models import BGEVAClassifier

RATIOS = ["equity_ratio", "provision_ratio", "income_ratio", "cash_ratio", "size"]


@pytest.fixture(scope="module")
def r(shared):
    return json.loads((shared / "reference" / "r_values.json").read_text())


@pytest.fixture(scope="module")
def fit(shared):
    rows = pd.read_csv(shared / "reference" / "banks.csv")
    train, test = rows[rows["sample"] == "train"], rows[rows["sample"] == "test"]

    def fitted(**settings):
        model = BGEVAClassifier(**settings).fit(train[RATIOS], train["failed"])
        return model, roc_auc_score(test["failed"], model.predict_proba(test[RATIOS])[:, 1])

    return fitted


def test_the_linear_gev_model_has_the_coefficients_of_r(fit, r):
    model, expected = fit(tau=-0.25, smooth=False)[0], r["gev_linear_tau_minus_0.25"]
    ours = [*model.intercept_, *model.coef_[0]]
    assert ours == pytest.approx(list(expected["coefficients"].values()), abs=1e-5)
    assert model.deviance_ == pytest.approx(expected["deviance"], abs=1e-5)


def test_the_linear_logit_has_the_coefficients_and_standard_errors_of_r(fit, r):
    table = fit(link="logit", smooth=False)[0].summary().parametric
    assert list(table["estimate"]) == pytest.approx(list(r["logit"]["coefficients"].values()))
    assert list(table["std_error"]) == pytest.approx(list(r["logit"]["se"].values()), rel=1e-3)


def test_bgeva_has_the_deviance_edf_and_test_auroc_of_r(fit, r):
    (model, auroc), expected = fit(tau=-0.25), r["bgeva_tau_minus_0.25"]
    assert model.deviance_ == pytest.approx(expected["deviance"], rel=0.002)
    assert model.total_edf_ == pytest.approx(expected["total_edf"], abs=1)
    assert auroc == pytest.approx(expected["test_auroc"], abs=0.001)


def test_the_logistic_additive_model_has_the_deviance_edf_and_test_auroc_of_mgcv(fit, r):
    (model, auroc), expected = fit(link="logit"), r["logistic_additive"]
    assert model.deviance_ == pytest.approx(expected["deviance"], rel=0.002)
    assert model.edf_ == pytest.approx(expected["edf"], rel=0.1)
    assert auroc == pytest.approx(expected["test_auroc"], abs=0.001)
