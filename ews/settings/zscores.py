"""Settings of the Z-scores."""

from typing import Literal

from pydantic import Field

from ews.settings.files import Section


class ZScoreSettings(Section):
    """How the nine Z-scores are computed."""

    step: Literal["year", "quarter"] = "year"
    """The distance between observations. "quarter" suits a short history."""
    short_window: int = Field(3, ge=2, le=80)
    """Observations in z_r3, z_r3c and z_rcap_r3."""
    long_window: int = Field(5, ge=2, le=80)
    """Observations in z_r5, z_r5c and z_rcap_r5."""
    alpha_roa: float = Field(0.28, gt=0, lt=1)
    """The weight of the newest observation in z_exp and z_expc."""
    alpha_capital: float = Field(0.82, gt=0, lt=1)
    """The weight of the newest observation in z_rcap_exp."""
    regulatory_threshold: float = Field(0.08, ge=0, lt=1)
    """The total capital ratio below which a bank is in regulatory distress."""
