"""The Z-score study of Bouvatier, Lepetit, Rehault and Strobel (2018), on any banks."""

from ews.studies.zscores.grid import alpha_grid, best_alphas
from ews.studies.zscores.page import zscore_study
from ews.studies.zscores.sample import Sample, select_sample

__all__ = ["Sample", "alpha_grid", "best_alphas", "select_sample", "zscore_study"]
