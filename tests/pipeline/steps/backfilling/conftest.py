import shutil

import pytest

from ews.demo import generate_banks
from ews.pipeline.ingest.files import ingest
from ews.pipeline.steps.run import backfill
from ews.store import connect, query
from ews.workspace import Workspace
from tests.workers import made_once

SPAN = "2022Q4", "2024Q1"
TABLES = {
    "periods": "* EXCLUDE (scored_at, revision)",
    "model_versions": "version, recipe, year",
    "model_fits": "id, basis, version",
    **dict.fromkeys(("pds", "drivers", "distress_drivers", "rescored", "indicators"), "*"),
    **dict.fromkeys(("findings", "standings", "alert_readings", "period_terms"), "*"),
}


def stored(workspace):
    with connect(workspace) as db:
        tables = {
            name: query(db, f"SELECT {columns} FROM {name} ORDER BY ALL").to_csv(float_format=repr)
            for name, columns in TABLES.items()
        }
    return tables | {"files": sorted(file.name for file in workspace.models.glob("*/*"))}


class Case:
    """Generated banks. The bundled model scores 2022 and 2023, and 2024 has fits of its own."""

    span = SPAN
    stored = staticmethod(stored)

    def __init__(self, folder, home):
        self.workspace = Workspace.open(shutil.copytree(folder / "loaded", home))
        self._serial = folder / "serial"

    def backfill(self, *options, **named):
        self.workspace = Workspace.open(self.workspace.home)
        return backfill(self.workspace, "banks", *SPAN, *options, **named)

    def serial(self):
        copy = shutil.copytree(self._serial, self.workspace.home.with_name("serial"))
        return stored(Workspace.open(copy))


@pytest.fixture
def case(tmp_path_factory, tmp_path):
    def make(folder):
        home = Workspace.create(folder / "loaded").home
        (home / "ews.toml").write_text("[model]\nmin_failures = 5\n")
        ingest(Workspace.open(home), generate_banks(5, 60, years=4).write(folder / "files"))
        backfill(Workspace.open(shutil.copytree(home, folder / "serial")), "banks", *SPAN, jobs=1)

    return Case(made_once(tmp_path_factory, "backfill", make), tmp_path / "home")
