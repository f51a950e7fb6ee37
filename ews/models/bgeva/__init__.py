"""The binary generalised extreme value additive model of Calabrese, Marra and Osmetti."""

from ews.models.bgeva.estimator import PAPER_TAUS, BGEVAClassifier
from ews.models.bgeva.inference import BGEVASummary
from ews.models.bgeva.terms import OutlierWarning

__all__ = ["PAPER_TAUS", "BGEVAClassifier", "BGEVASummary", "OutlierWarning"]
