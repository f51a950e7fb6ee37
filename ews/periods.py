"""Calendar quarters.

Users see a *period*, the text ``2009Q4``. Arithmetic uses a *quarter*, the number
``4 * year + q - 1``, so that consecutive periods are consecutive integers.
"""

import re
from datetime import date, timedelta

from ews.errors import EwsError

_PERIOD = re.compile(r"([12][0-9]{3})Q([1-4])")


def to_quarter(period: str) -> int:
    match = _PERIOD.fullmatch(period.strip().upper())
    if match is None:
        raise EwsError(f"{period!r} is not a period. Write it like 2009Q4.")
    return 4 * int(match[1]) + int(match[2]) - 1


def to_period(quarter: int) -> str:
    return f"{quarter // 4}Q{quarter % 4 + 1}"


def quarter_of(day: date) -> int:
    return 4 * day.year + (day.month - 1) // 3


def quarter_end(quarter: int) -> date:
    year, index = divmod(quarter + 1, 4)
    return date(year, 3 * index + 1, 1) - timedelta(days=1)


def shift(period: str, quarters: int) -> str:
    return to_period(to_quarter(period) + quarters)
