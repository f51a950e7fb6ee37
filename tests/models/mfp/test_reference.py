"""Against R: mfp 1.5.4.1, glm and sandwich 3.0.2."""

import pytest

from ews.evaluation import auroc
from ews.models import MFPClassifier
from ews.models.mfp import contest
from ews.models.rivals import LogitClassifier, SplineLogitClassifier
from tests.models.mfp.samples import from_r, reference


def test_powers_deviance_and_coefficients_are_those_of_r(shared):
    X, y, _ = reference(shared)
    model, r = MFPClassifier(winsorize=0, rescale=False).fit(X, y), from_r(shared, "mfp")
    assert model.powers_ == {name: tuple(powers) for name, powers in r["powers"].items()}
    assert model.deviance_ == pytest.approx(r["deviance"], abs=1e-6)
    names = [f"{name}.{n + 1}" for name, each in model.powers_.items() for n in range(len(each))]
    ours = dict(zip(["Intercept", *names], [model.intercept_, *model.coef_], strict=True))
    assert ours == pytest.approx(r["coefficients"], abs=1e-6)
    X, y, _ = reference(shared, "test")
    assert auroc(y, model.decision_function(X)) == pytest.approx(r["test_auroc"], abs=1e-6)


@pytest.mark.parametrize("clustered", [False, True])
def test_standard_errors_are_those_of_r(shared, clustered):
    X, y, cert = reference(shared)
    model = LogitClassifier(winsorize=0, rescale=False).fit(
        X, y, groups=cert if clustered else None
    )
    r, table = from_r(shared, "logit"), model.summary().coefficients
    errors = r["se_clustered_by_cert_HC0_no_adjustment" if clustered else "se"]
    assert list(table["coef"]) == pytest.approx(list(r["coefficients"].values()), abs=1e-6)
    assert list(table["std_error"]) == pytest.approx(list(errors.values()), rel=1e-4)


def test_spline_logit_is_close_to_mgcv(shared):
    model = SplineLogitClassifier(winsorize=0).fit(*reference(shared)[:2])
    r, (X, y, _) = from_r(shared, "logistic_additive"), reference(shared, "test")
    # Another basis and another rule for smoothness, so near and not equal.
    assert model.deviance_ == pytest.approx(r["deviance"], rel=0.02)
    assert auroc(y, model.decision_function(X)) == pytest.approx(r["test_auroc"], abs=0.003)


def test_bounds_spare_nine_fits_in_ten(shared, monkeypatch):
    fits, fit = [], contest.fit_logit
    monkeypatch.setattr(contest, "fit_logit", lambda *a, **k: fits.append(1) or fit(*a, **k))
    model = MFPClassifier().fit(*reference(shared)[:2])
    assert 0 < len(fits) < 45 * len(model.history_) / 10
