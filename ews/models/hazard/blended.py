"""The forward hazard, blended with the Z-score's bound on insolvency."""

from ews.models.hazard.additions import Blended
from ews.models.hazard.floored import Tier1FlooredHazardClassifier


class BlendedHazardClassifier(Blended, Tier1FlooredHazardClassifier):
    """The blend, with the floor at critical capital under it. Without a Z-score, no blend."""
