"""The Z-score models: the probability bound, the log-modulus logits and the augmented Z-score."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from ews import models
from ews.models.recipe import Recipe

_CONTROLS = ("listed", "size", "vix")
_LOGITS = {
    "z_augmented": ("z_r3c", "Augmented Z-score, refitted"),
    "z_logit_r3": ("z_r3", "Logit on the short-window Z-score"),
    "z_logit_expc": ("z_expc", "Logit on the weighted Z-score with current capital"),
    "z_logit_rcap_r3": ("z_rcap_r3", "Logit on the short-window regulatory Z-score"),
    "z_logit_rcap_exp": ("z_rcap_exp", "Logit on the weighted regulatory Z-score"),
}
_REGIONS = {"us": "US", "europe": "European"}


def _build(estimator: str, **settings: Any) -> Any:
    return getattr(models, estimator)(**settings)


def _with_controls(z: str, present: Sequence[str]) -> list[str]:
    return [z, *(name for name in _CONTROLS if name in present or not len(present))]


RECIPES = [
    Recipe(
        name="z_bound",
        title="Upper bound on insolvency from the Z-score",
        kind="bank",
        build=partial(_build, "ZScoreBound"),
        features=("z_expc",),
        requires=("z_expc",),
        published=True,
    ),
    *(
        Recipe(
            name=name,
            title=title,
            kind="bank",
            build=partial(_build, "ZScoreLogit"),
            features=partial(_with_controls, z),
            requires=(z,),
        )
        for name, (z, title) in _LOGITS.items()
    ),
    *(
        Recipe(
            name=f"z_augmented_{region}",
            title=f"Augmented Z-score, published {adjective} coefficients (unlisted unless known)",
            kind="bank",
            build=partial(_build, "AugmentedZScore", region=region),
            features=("z_r3c", *_CONTROLS),
            requires=("z_r3c", "size", "vix"),
            published=True,
        )
        for region, adjective in _REGIONS.items()
    ),
]
