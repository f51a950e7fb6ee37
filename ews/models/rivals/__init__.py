"""The models that Taoushianis (2025) sets against fractional polynomials."""

from ews.models.rivals.linear import LogitClassifier
from ews.models.rivals.lstm import LSTMClassifier
from ews.models.rivals.network import NeuralNetClassifier
from ews.models.rivals.single_index import SingleIndexClassifier
from ews.models.rivals.splines import SplineLogitClassifier

__all__ = [
    "LSTMClassifier",
    "LogitClassifier",
    "NeuralNetClassifier",
    "SingleIndexClassifier",
    "SplineLogitClassifier",
]
