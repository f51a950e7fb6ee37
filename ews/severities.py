"""How grave an alert is. Its stored level is its place here, from 1; 0 is no alert."""

from typing import Literal, get_args

Severity = Literal["low", "medium", "high", "critical"]
SEVERITIES: tuple[str, ...] = get_args(Severity)
MEDIUM, HIGH = 2, 3
