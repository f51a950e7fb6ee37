"""The monotone boosted forward hazard."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ews.models.hazard.classifier import HazardClassifier

__all__ = ["HazardClassifier"]


def __getattr__(name: str) -> Any:
    """On first use, so that the formulas load without scikit-learn."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ews.models.hazard import classifier

    return classifier.HazardClassifier
