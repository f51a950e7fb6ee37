"""How long work tells its caller how far it has come."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called with what is being done, the steps done and the steps in all."""


def silent(label: str, done: int, total: int) -> None:
    """Report to nobody."""


def time_left(seconds: float, done: int, total: int) -> str:
    """In words, at the pace of the steps done in so many seconds. Nothing before the first."""
    if not 0 < done < total:
        return ""
    left = seconds * (total - done) / done
    if left < 57.5:
        return f"about {max(5 * round(left / 5), 5)} s left"
    hours, minutes = divmod(round(left / 60), 60)
    return f"about {hours} h {minutes} min left" if hours else f"about {minutes} min left"
