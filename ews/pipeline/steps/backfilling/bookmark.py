"""Where an unfinished backfill got to, so that the same command goes on from there."""

import hashlib
import json
import logging
from pathlib import Path

from ews import corrections
from ews.disk import write_whole
from ews.models.recipes import is_shipped
from ews.periods import to_period
from ews.pipeline.modelling.candidates import ladder_of
from ews.pipeline.policy import load_floor
from ews.pipeline.steps.backfilling.worker import versions
from ews.pipeline.steps.terms import ScoringTerms
from ews.store import connect, scalar
from ews.store.journal import newest_source
from ews.workspace import Workspace

_log = logging.getLogger(__name__)


class Bookmark:
    """A file that exists from the first stored year until the backfill ends.

    It is written after each year's commit, so at worst a year is scored twice. It is believed only
    while everything that the scores rest on, and the stored years themselves, are as it says.
    """

    def __init__(
        self, workspace: Workspace, population: str, quarters: list[int], terms: ScoringTerms
    ) -> None:
        self._workspace, self._population, self._quarters = workspace, population, quarters
        span = f"{to_period(quarters[0])}-{to_period(quarters[-1])}"
        self._path: Path = workspace.state / f"backfill-{population}-{span}.json"
        self._basis = _basis(workspace, population, terms)
        self._years: list[dict[str, object]] = []

    def resume(self, years: list[list[int]]) -> int:
        """How many of the years are stored already. It tells the user, also if none can stay."""
        try:
            noted = json.loads(self._path.read_bytes())
            basis, stored = noted["basis"], list(noted["years"])
        except (OSError, ValueError, KeyError, TypeError):
            return 0
        if basis == self._basis:
            for year, then in zip(years, stored, strict=False):
                if self._as_stored(year) != then:
                    break
                self._years.append(then)
        if done := len(self._years):
            first, last = to_period(years[0][0]), to_period(years[done - 1][-1])
            _log.warning(f"Going on with the backfill that stopped: {first} to {last} are scored.")
        else:
            _log.warning(
                "The backfill that stopped starts again: data, settings or results have changed."
            )
        return done

    def note(self, year: list[int]) -> None:
        self._years.append(self._as_stored(year))
        self._workspace.state.mkdir(mode=0o700, exist_ok=True)
        write_whole(self._path, json.dumps({"basis": self._basis, "years": self._years}).encode())

    def finish(self) -> None:
        self._path.unlink(missing_ok=True)

    def _as_stored(self, year: list[int]) -> dict[str, object]:
        """When each period was scored, and the files of the models that scored it."""
        of_year = "WHERE population = $1 AND quarter IN $2::INTEGER[]"
        with connect(self._workspace) as db:
            given = [self._population, year]
            sql = f"SELECT quarter, revision, scored_at FROM periods {of_year} ORDER BY quarter"
            periods = db.execute(sql, given).fetchall()
            sql = f"SELECT DISTINCT model, distress_model FROM pds {of_year}"
            used = {version for row in db.execute(sql, given).fetchall() for version in row}
        folder = self._workspace.models / self._population
        files = [folder / f"{version}.skops" for version in sorted(filter(None, used))]
        models = {file.name: _digest(file.read_bytes()) for file in files if file.is_file()}
        return {"periods": [list(map(str, row)) for row in periods], "models": models}


def _basis(workspace: Workspace, population: str, terms: ScoringTerms) -> str:
    """Any source or scoring that has come since counts, whichever periods it bears on."""
    ladder = ladder_of(workspace, population, terms.promoted)
    recipes = [each.signature() for each in ladder if not is_shipped(each.recipe)]
    woken = "SELECT max(id) FROM work_queue WHERE step = 'score' AND population = ?"
    with connect(workspace) as db:
        data = newest_source(db), scalar(db, woken, [population]), load_floor(workspace, db)
    return _digest(repr((versions(), corrections.latest(), terms.text, recipes, data)).encode())


def _digest(raw: bytes) -> str:
    return hashlib.sha256(raw).hexdigest()
