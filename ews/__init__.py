"""An early-warning system for failing banks and firms.

The supported Python API is what this package, `ews.models`, `ews.evaluation` and `ews.demo` list
in ``__all__``. Every other module is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ews.errors import EwsError, EwsWarning, InputError, ModelError

if TYPE_CHECKING:
    from ews.api import Monitor, compute_indicators, open_workspace, rate_banks, z_scores

__version__ = "0.2.0"
__all__ = [
    "EwsError",
    "EwsWarning",
    "InputError",
    "ModelError",
    "Monitor",
    "compute_indicators",
    "open_workspace",
    "rate_banks",
    "z_scores",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line starts without pandas.
    if name in ("models", "evaluation"):
        return importlib.import_module(f"{__name__}.{name}")
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "evaluation", "models"]
