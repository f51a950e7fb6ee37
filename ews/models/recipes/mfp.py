"""Fractional polynomials and their rivals, on the ratios of Taoushianis (2025)."""

import functools
import importlib
from collections.abc import Sequence
from typing import Any

from ews.indicators.firm import MFP_RATIOS
from ews.items import Kind
from ews.models.recipe import Recipe

# The paper's EQ/TA, LLP/TA, NI/TA, CH/TA and SIZE for banks.
RATIOS: dict[Kind, tuple[str, ...]] = {
    "bank": ("equity_ratio", "provision_ratio", "roa", "cash_ratio", "size"),
    "firm": MFP_RATIOS,
}
# The past reports that the LSTM reads, in quarters. Most firms file once a year.
LAGS: dict[Kind, tuple[int, ...]] = {"bank": (1, 2, 3), "firm": (4, 8)}
NETWORK_UNITS = (3, 5, 10, 15)


def lagged(ratios: Sequence[str], kind: Kind) -> list[str]:
    return [f"{ratio}_lag{lag}" for lag in LAGS[kind] for ratio in ratios]


def _features(kind: Kind, with_history: bool, present: Sequence[str]) -> list[str]:
    ratios = [ratio for ratio in RATIOS[kind] if ratio in present] or list(RATIOS[kind])
    if {"liabilities_ratio", "equity_ratio"} <= set(ratios):
        ratios.remove("equity_ratio")  # each is one less the other
    return [*ratios, *lagged(ratios, kind)] if with_history else ratios


def _build(module: str, name: str, /, **settings: Any) -> Any:
    return getattr(importlib.import_module(f"ews.models.{module}"), name)(**settings)


def _recipes(kind: Kind) -> list[Recipe]:
    def recipe(name: str, title: str, estimator: str, rows: int, **settings: Any) -> Recipe:
        module = "mfp" if name == "mfp" else "rivals"
        return Recipe(
            name,
            title,
            kind,
            build=functools.partial(_build, module, estimator, **settings),
            features=functools.partial(_features, kind, name == "lstm"),
            requires=("equity_ratio", "roa"),
            max_survivors=rows,
        )

    return [
        recipe("mfp", "Fractional polynomial logit", "MFPClassifier", 50_000),
        recipe("full_logit", "Linear logit on the MFP ratios", "LogitClassifier", 50_000),
        recipe("stepwise_logit", "Stepwise logit", "LogitClassifier", 50_000, stepwise=True),
        recipe("spline_logit", "Spline logit", "SplineLogitClassifier", 30_000),
        recipe("single_index", "Single-index model", "SingleIndexClassifier", 15_000),
        *(
            recipe(
                f"network_{n}", f"Neural network, {n} units", "NeuralNetClassifier", 15_000, units=n
            )
            for n in NETWORK_UNITS
        ),
        recipe("lstm", "LSTM over past reports", "LSTMClassifier", 15_000),
    ]


RECIPES = [*_recipes("bank"), *_recipes("firm")]
