import pytest

from ews.errors import SettingsError
from ews.indicators import bank_risk
from ews.pipeline.modelling import governance
from ews.pipeline.modelling.candidates import find_candidate
from ews.pipeline.modelling.model_watch import retrain, watch_model
from ews.pipeline.steps.run import backfill, run_pending
from tests.pipeline.modelling.samples import filings, load
from tests.pipeline.operations.samples import configure, rows

NEWEST = (
    "SELECT entity, model, pd_4q FROM pds WHERE quarter = 8099 AND model IS NOT NULL ORDER BY 1"
)


def test_a_challenger_scores_beside_the_champion_until_promoted_and_undone(demo_workspace, ews):
    before = rows(demo_workspace, NEWEST)
    trained = ews(demo_workspace, "train", "--model", "logit", "--set", "penalty=3")
    version = trained.stdout.split()[0]
    assert run_pending(demo_workspace) == []
    assert rows(demo_workspace, "SELECT count(pd_4q) FROM challenger_pds") == [(len(before),)]
    assert "logit (penalty=3)" in ews(demo_workspace, "models", "compare").stdout
    card = ews(demo_workspace, "models", "card", version).stdout
    assert "`penalty = 3` (chosen by you)" in card
    assert card == (demo_workspace.models / "banks" / f"{version}.md").read_text()

    ews(demo_workspace, "models", "promote", "logit", "--who", "validator", "--why", "simpler")
    assert ews(demo_workspace, "models").stdout.startswith("Champion for banks: logit (penalty=3)")
    run_pending(demo_workspace)
    assert {model for _, model, _ in rows(demo_workspace, NEWEST)} == {version}

    ews(demo_workspace, "models", "undo")
    run_pending(demo_workspace)
    assert rows(demo_workspace, NEWEST) == before
    ews(demo_workspace, "models", "retire", version)
    assert "Challengers: none" in ews(demo_workspace, "models").stdout
    history = governance.decisions(demo_workspace)
    assert history["action"].tolist() == ["challenge", "promote", "undo", "retire"]
    assert history[["who", "why"]].iloc[1].tolist() == ["validator", "simpler"]


def test_training_the_champion_again_changes_nothing(demo_workspace, ews):
    assert "is already fitted" in ews(demo_workspace, "train").stdout
    assert retrain(demo_workspace, "banks") == []
    assert ews(demo_workspace, "models", "card").stdout.startswith("# hazard-2024-")


def test_a_users_own_estimator_is_declared_in_the_settings(demo_workspace):
    own = {
        "estimator": "sklearn.ensemble.ExtraTreesClassifier",
        "features": ["texas_ratio", "roa", "roa_lag4"],
        "settings": {"n_estimators": 5},
        "max_survivors": 500,
    }
    workspace = configure(demo_workspace.home, model={"recipes": {"mine": own}})
    governance.promote(workspace, "banks", "mine")
    backfill(workspace, "banks", "2024Q4", "2024Q4")
    scored = "SELECT DISTINCT left(model, 9), exact FROM pds WHERE quarter = 8099 AND pd_4q > 0"
    assert rows(workspace, scored) == [("mine-2024", False)]

    misspelt = configure(workspace.home, model={"recipes": {"mine": own | {"features": ["texas"]}}})
    with pytest.raises(SettingsError, match=r"mine\.features: 'texas' is not an indicator"):
        governance.train(misspelt, "banks", "mine")


def test_without_failures_nothing_can_be_trained_or_promoted_but_the_bundled_card_shows(
    workspace, ews
):
    assert "Run `ews ingest` first" in ews(workspace, "train", status=1).stderr
    load(workspace, filings=filings("20130331"))
    for words in (["train"], ["models", "promote", "logit"]):
        assert "it needs 25 (model.min_failures)" in ews(workspace, *words, status=1).stderr
    assert "no promotion to undo" in ews(workspace, "models", "undo", status=1).stderr
    assert "--bundle ews/models/bundled" in ews(workspace, "models", "card").stdout
    assert watch_model(workspace, "banks").period is None


@pytest.mark.parametrize(
    ("kind", "known", "unknown"),
    [
        ("bank", ["texas_ratio_lag4", "net_income_ttm", "z_steady", "ratio_own"], "sales"),
        ("firm", ["sales_q", "roa_lag4", "z_to_peers", "vix"], "texas_ratio"),
        ("firm", ["roa"], bank_risk.INDICATORS[0].name),
        ("bank", ["roa"], "state_lag1"),
    ],
)
def test_an_own_recipe_may_read_the_numbers_of_its_kind(workspace, kind, known, unknown):
    def build(features):
        own = {"estimator": "sklearn.dummy.DummyClassifier", "kind": kind, "features": features}
        declared = configure(workspace.home, model={"recipes": {"mine": own}})
        return find_candidate(declared, f"{kind}s", "mine").build()

    assert type(build(known)).__name__ == "DummyClassifier"
    with pytest.raises(SettingsError, match=f"'{unknown}' is not an indicator"):
        build([*known, unknown])
