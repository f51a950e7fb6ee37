"""The six models of Petropoulos and others, each with the paper's selection and search."""

from functools import partial
from typing import Any

from ews.indicators.camels_variants import INDICATORS
from ews.models.recipe import Recipe

# Sized so that a yearly fit takes seconds. The pipeline samples the survivors and corrects for it.
_SURVIVORS = 6000
_DEFAULTS = {"survivor_share": 1.0, "n_trees": 120, "search_rows": 3000}

_TITLES = {
    "logit": "Stepwise logit",
    "lda": "Linear discriminant analysis",
    "forest": "Random forest",
    "svm": "Support vector machine",
    "network": "Neural network",
    "cforest": "Conditional inference forest",
}


def _build(method: str, **settings: Any) -> Any:
    from ews.models.forests.classifier import CamelsClassifier

    return CamelsClassifier(method, **{**_DEFAULTS, **settings})


RECIPES = [
    Recipe(
        name=f"camels_{method}",
        title=f"{title} on selected CAMELS ratios",
        kind="bank",
        build=partial(_build, method),
        features=[indicator.name for indicator in INDICATORS],
        requires=("camels_eq_ass", "camels_lev", "camels_roa", "camels_ncass_ore"),
        max_survivors=_SURVIVORS,
    )
    for method, title in _TITLES.items()
]
