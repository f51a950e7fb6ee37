"""A generated banking system, for the demo and the tests. None of it is real."""

from ews.demo.banks import GeneratedBanks, generate_banks

__all__ = ["GeneratedBanks", "generate_banks"]
