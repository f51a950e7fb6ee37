"""Generated banks, for the demo, the examples and the tests. None of it is real."""

from ews.demo.banks import GeneratedBanks, generate_banks
from ews.demo.ratios import generate_ratios

__all__ = ["GeneratedBanks", "generate_banks", "generate_ratios"]
