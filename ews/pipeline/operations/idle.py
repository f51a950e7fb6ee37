"""Tell that a run has nothing to do, without loading the steps or pandas.

Work, mail and dates are looked up each time. Whether the settings, the rules and the scale call
for anything takes the steps' own code, so a run notes what it has settled: with which files,
which code and which stored data. If any of them differs, the next run looks into all of it.
"""

import functools
import hashlib
import json
import logging
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from pathlib import Path

import ews
from ews.clock import utc_now
from ews.disk import write_whole
from ews.periods import quarter_of
from ews.pipeline.operations.turns import taking_turns
from ews.resources import shipped
from ews.store import Database, connect
from ews.store.connection import in_quick_succession
from ews.store.idle import anything_due, stored_state
from ews.store.snapshot import publish_snapshot
from ews.workspace import Workspace

log = logging.getLogger(__name__)


def run_if_idle(workspace: Workspace) -> bool:
    """Do a whole run if it has no more to do than to see to the snapshot, and say whether so."""
    with in_quick_succession():
        with taking_turns(workspace), connect(workspace) as db:
            idle = is_settled(workspace, db, terms_of(workspace))
        if idle:
            publish_snapshot(workspace)
    return idle


def terms_of(workspace: Workspace) -> str | None:
    """A digest of the settings, the files in jobs/ and ews itself. None if one cannot be read."""
    with suppress(OSError):
        jobs = workspace.config / "jobs"
        files = _digest(jobs, {*jobs.glob("*.toml"), *(jobs / "rules").glob("*.toml")})
        terms = f"{_code()} {files} {workspace.settings.model_dump_json()}"
        return hashlib.sha256(terms.encode()).hexdigest()
    return None


def is_settled(workspace: Workspace, db: Database, terms: str | None) -> bool:
    """If so, it repeats the warnings of the run that settled it."""
    try:
        noted = json.loads(_file(workspace).read_bytes())
        faults = list(noted["faults"])
        # The operators hear of a filter's fault once a quarter.
        if noted["terms"] != terms or (faults and noted["quarter"] != quarter_of(utc_now())):
            return False
        stored = noted["stored"]
    except (OSError, ValueError, KeyError, TypeError):
        return False
    if anything_due(db, date.today()) or stored != stored_state(db):
        return False
    for fault in faults:
        log.warning("%s", fault)
    return True


def note_settled(workspace: Workspace, db: Database, terms: str | None, faults: list[str]) -> None:
    """``terms`` are from before the run read its files, so that an edit meanwhile is noticed."""
    if terms and (stored := stored_state(db)):
        quarter = quarter_of(utc_now())
        noted = {"terms": terms, "stored": stored, "faults": faults, "quarter": quarter}
        with suppress(OSError):  # without it, the next run only takes longer
            write_whole(_file(workspace), json.dumps(noted).encode())


def _file(workspace: Workspace) -> Path:
    return workspace.state / "settled.json"


@functools.cache
def _code() -> str:
    package, jobs = Path(ews.__file__).parent, shipped("jobs")
    code = _digest(package, package.rglob("*.py"))
    return f"{ews.__version__} {code} {_digest(jobs, jobs.rglob('*.toml'))}"


def _digest(folder: Path, files: Iterable[Path]) -> str:
    total = hashlib.sha256()
    for path in sorted(files):
        if not path.name.startswith((".", "~")):  # an editor's, which nothing reads
            content = path.read_bytes()
            total.update(ascii((str(path.relative_to(folder)), len(content))).encode() + content)
    return total.hexdigest()
