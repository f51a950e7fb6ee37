"""An early-warning system for failing banks and firms."""

__version__ = "0.1.0"
