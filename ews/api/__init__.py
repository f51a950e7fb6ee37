"""The Python API. Import it from `ews`."""

from ews.api.frames import compute_indicators, z_scores
from ews.api.monitor import Monitor, open_workspace
from ews.api.ratings import rate_banks

__all__ = ["Monitor", "compute_indicators", "open_workspace", "rate_banks", "z_scores"]
