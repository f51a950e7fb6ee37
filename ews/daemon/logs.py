"""The daemon's log, on standard error: a line of text, or of JSON, for each thing that happens."""

import json
import logging
import time
from datetime import UTC, datetime

_EXTRAS = ("job", "seconds", "file", "fault")


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage(),
        } | {name: getattr(record, name) for name in _EXTRAS if hasattr(record, name)}
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)


class _TextFormatter(logging.Formatter):
    converter = staticmethod(time.gmtime)  # type: ignore[assignment]

    def formatMessage(self, record: logging.LogRecord) -> str:
        # A file's name must not be able to forge a line, or to steer a terminal.
        line = super().formatMessage(record)
        return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in line)


def set_up_logging(*, as_json: bool) -> None:
    handler = logging.StreamHandler()
    text = _TextFormatter("%(asctime)s %(levelname)-7s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    handler.setFormatter(_JsonFormatter() if as_json else text)
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    ours = logging.getLogger("ews")
    ours.handlers.clear()
    ours.propagate = True
    ours.setLevel(logging.INFO)
