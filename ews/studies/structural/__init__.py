"""Charalambous, Martzoukos and Taoushianis (2019): structural, accounting and hybrid models."""

from ews.studies.structural.sensitivity import leland_toft_sensitivity
from ews.studies.structural.simulation import simulate_firms
from ews.studies.structural.study import simulated_study, structural_study

__all__ = ["leland_toft_sensitivity", "simulate_firms", "simulated_study", "structural_study"]
