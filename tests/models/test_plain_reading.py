"""A stored hazard, read without skops, scores exactly as the estimator that skops builds."""

from importlib import resources

import numpy as np
import pandas as pd
import pytest

from ews.errors import ModelError
from ews.models.distress import DISTRESS
from ews.models.fitting import quietly
from ews.models.plain_reading import read_plainly
from ews.models.recipe import Candidate
from ews.models.recipes import find_recipe
from ews.models.storage import from_bytes, to_score_with

HAZARDS = [DISTRESS, *(Candidate(find_recipe("bank", n)) for n in ("hazard", "basic_hazard"))]


def bundled_bytes(name):
    return (resources.files("ews.models") / "bundled" / f"bank-{name}.skops").read_bytes()


@pytest.mark.parametrize("candidate", HAZARDS, ids=str)
def test_the_formula_gives_the_estimators_pds_and_drivers(candidate):
    raw = bundled_bytes(candidate.recipe.name)
    assert read_plainly(raw) is not None
    whole, plain = from_bytes(raw, candidate), to_score_with(raw, candidate)
    random, medians = np.random.default_rng(0), whole.model.medians
    values = medians * random.normal(1, 1.5, (300, len(medians)))
    values[random.random(values.shape) < 0.15] = np.nan
    rows = pd.DataFrame(values, columns=whole.model.features)
    with quietly():
        pds, terms = whole.model.predict(rows, [1, 4, 12]), whole.model.contributions(rows)
    assert np.ptp(pds[:, 1]) > 0.1
    assert (plain.version, plain.card) == (whole.version, whole.card)
    np.testing.assert_allclose(plain.model.predict(rows, [1, 4, 12]), pds, rtol=1e-12)
    np.testing.assert_allclose(plain.model.contributions(rows), terms, atol=1e-12)


def test_another_model_is_left_to_skops():
    raw, candidate = bundled_bytes("portable"), Candidate(find_recipe("bank", "portable"))
    assert read_plainly(raw) is None
    assert type(to_score_with(raw, candidate).model.estimators[4]).__name__ == "PortableHazard"


def test_half_a_file_is_refused():
    raw = bundled_bytes("hazard")
    with pytest.raises(ModelError, match="not a model"):
        to_score_with(raw[: len(raw) // 2], HAZARDS[1])
