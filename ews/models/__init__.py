"""Failure models: scikit-learn estimators that work on a plain DataFrame."""

import importlib
from typing import Any

# Imported on first use, so that one model does not pay for the libraries of all the others.
_HOMES = {
    "AugmentedZScore": "zscores",
    "BGEVAClassifier": "bgeva",
    "CamelsClassifier": "forests.classifier",
    "CamelsSelector": "forests.selection",
    "ConditionalInferenceForest": "forests.conditional",
    "ConstantColumnWarning": "checks",
    "ConvergenceWarning": "checks",
    "DuplicateColumnWarning": "checks",
    "FewFailuresWarning": "checks",
    "HazardClassifier": "hazard",
    "LargeCoefficientWarning": "checks",
    "LogitClassifier": "rivals",
    "LSTMClassifier": "rivals",
    "MFPClassifier": "mfp",
    "MissingValuesWarning": "checks",
    "ModelWarning": "checks",
    "MostlyOneValueWarning": "checks",
    "NeuralNetClassifier": "rivals",
    "OutsideRangeWarning": "checks",
    "PenalisedLogit": "penalised",
    "Recipe": "recipe",
    "register": "recipes",
    "SeparationWarning": "checks",
    "SingleIndexClassifier": "rivals",
    "SplineLogitClassifier": "rivals",
    "ZScoreBound": "zscores",
    "ZScoreLogit": "zscores",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
