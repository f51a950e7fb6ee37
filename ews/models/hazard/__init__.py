"""The monotone boosted forward hazard."""

from ews.models.hazard.classifier import HazardClassifier

__all__ = ["HazardClassifier"]
