import pytest

from ews import evaluation as ev


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (lambda: ev.basel_risk_weight([0.5, 2.0]), "Divide a percent by 100"),
        (lambda: ev.basel_risk_weight(-0.01), "from 0 to 1"),
        (lambda: ev.basel_risk_weight(0.01, lgd=45), "lgd must be"),
        (lambda: ev.calibration_table([0, 1], [0.1, 0.2], ["A", "A"], 95), "such as 0.95"),
    ],
)
def test_a_percent_in_place_of_a_fraction_is_refused(measure, message):
    with pytest.raises(ev.EvaluationError, match=message):
        measure()
