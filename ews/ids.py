"""Columns of entity ids."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc


def among(ids: pd.Series, others: pd.Series) -> np.ndarray:
    """Like ``ids.isin(others)``, which for text loops over ``others`` in Python."""
    found, wanted = (pa.array(each.astype("str"), pa.large_string()) for each in (ids, others))
    return np.array(pc.is_in(found, wanted), bool)
