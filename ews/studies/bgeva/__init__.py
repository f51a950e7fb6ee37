"""The comparison of Calabrese, Marra and Osmetti: BGEVA against its additive rivals."""

from ews.studies.bgeva.page import study_bgeva
from ews.studies.bgeva.samples import Sample, sample_of_file, sample_of_workspace

__all__ = ["Sample", "sample_of_file", "sample_of_workspace", "study_bgeva"]
