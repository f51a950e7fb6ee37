"""Columns of entity ids."""

import numpy as np
import pandas as pd


def among(ids: pd.Series, others: pd.Series) -> np.ndarray:
    """Like ``ids.isin(others)``, which for text loops over ``others`` in Python."""
    return pd.Index(others.unique(), dtype="str").get_indexer(ids.astype("str")) >= 0
