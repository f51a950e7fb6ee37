"""What the pipeline needs to know about a model to train, store, explain and backtest it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ews.items import Kind


@dataclass(frozen=True)
class Recipe:
    """A registered model. Each module of `ews.models.recipes` lists some in ``RECIPES``.

    ``build(**settings)`` gives an unfitted scikit-learn classifier that takes a DataFrame of the
    ``features``, which are columns of the indicator frame and may hold NaN but no infinity.
    ``features`` may be a function from the frame's column names to the chosen ones. A row is
    left to the next model of the ladder unless it has every column in ``requires``.

    A plain classifier is fitted once for each horizon. One that has ``fit_term(X, failed_in,
    observed)`` and ``predict_term(X, horizons)`` is fitted once for all of them. If it has
    ``contributions(X)``, a DataFrame of exact log-odds terms for the features, the drivers come
    from that; otherwise they are approximate.

    With ``max_survivors`` the training rows of survivors are sampled down to that many, and the
    odds are corrected for it. A ``published`` model has fixed coefficients and needs no failures.
    """

    name: str
    title: str
    kind: Kind
    build: Callable[..., Any]
    features: Sequence[str] | Callable[[Sequence[str]], Sequence[str]]
    requires: Sequence[str] = ()
    max_survivors: int | None = None
    published: bool = False

    def columns(self, present: Sequence[str]) -> list[str]:
        return list(self.features(present) if callable(self.features) else self.features)
