"""Multivariable fractional polynomials (Royston and Altman 1994; Taoushianis 2025)."""

from ews.models.mfp.classifier import MFPClassifier
from ews.models.mfp.summary import Summary

__all__ = ["MFPClassifier", "Summary"]
