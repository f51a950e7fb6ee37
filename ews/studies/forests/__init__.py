"""The machine-learning study and rating system of Petropoulos and others (2017)."""

from ews.studies.forests.design import Design
from ews.studies.forests.rating import Rated
from ews.studies.forests.study import forests_study

__all__ = ["Design", "Rated", "forests_study"]
