"""A period's notes as a first screen gives them: without model versions or a validator's figures.

Notes are stored with each period, also by earlier releases, so they are reworded when shown.
"""

import re

_VERSION = r"\w+-(?:bundled-\d{4}-\d{4}-[0-9a-f]{4}|\d{4}(?:-[a-z]+)?-[0-9a-f]{8})\b"
_REWORDINGS = (
    (r" Backtested on .*? failures expected\.", ""),
    (rf"Scored by {_VERSION}: ", "Scored by "),
    (rf"the bundled model {_VERSION}", "a model that comes with ews"),
    (r"since the workspace has too few failures", "since too few failures are loaded"),
    (r"(filings?) that \w+ scored is", r"\1 that it scored is"),
    (rf"(?:the model )?{_VERSION}", "the model"),
)


def without_versions(note: str) -> str:
    for pattern, words in _REWORDINGS:
        note = re.sub(pattern, words, note)
    return note
