import json
import os
import shutil
import subprocess
import sys
import threading
import zipfile

import duckdb
import pytest

import ews as library
from ews.errors import EwsError
from ews.pipeline.operations.backup import back_up
from ews.pipeline.steps.run import run_and_deliver
from ews.store import connect, damage, scalar
from ews.store.backup import check_database
from ews.workspace import Workspace
from tests.pipeline.operations.samples import configure
from tests.tables import filings, steady_banks, store
from tests.web.conftest import Reader

BACKUP = "ews-20200101-000000.zip"


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """A scored workspace with a backup, and beside it an earlier and an unrelated database."""
    folder = tmp_path_factory.mktemp("sound")
    workspace = configure(Workspace.create(folder / "home").home, daemon={"backups_kept": 1})
    store(workspace, filings(entity="early"))
    shutil.copy(workspace.database, folder / "older")
    store(workspace, *steady_banks())
    run_and_deliver(workspace)
    back_up(workspace, workspace.home / "backups" / BACKUP)
    (workspace.state / "last-backup").unlink()
    with connect(Workspace.create(folder / "other")):
        pass
    return folder


@pytest.fixture
def used(sound, tmp_path):
    return Workspace.open(shutil.copytree(sound / "home", tmp_path / "home"))


def count(workspace):
    with connect(workspace) as db:
        return scalar(db, "SELECT count(*) FROM filings")


def spoil(path, table):
    """Flip bytes in a table's blocks, as a disk does: the file's time stays."""
    with duckdb.connect(path, read_only=True) as db:
        sql = f"SELECT DISTINCT block_id FROM pragma_storage_info('{table}') WHERE block_id >= 0"
        blocks = db.execute(sql).fetchall()
    before = path.stat()
    with path.open("r+b") as file:
        for (block,) in blocks:
            file.seek(3 * 4096 + block * 2**18 + 100)
            file.write(b"spoilt")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def as_release_0_1_0_wrote_it(path):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (parts | {"backup.json": json.dumps({"ews": "0.1.0"})}).items():
            archive.writestr(name, content)


LOSSES = {
    "deleted": lambda path, folder: path.unlink(),
    "emptied": lambda path, folder: path.write_bytes(b""),
    "halved": lambda path, folder: os.truncate(path, path.stat().st_size // 2),
    "new": lambda path, folder: shutil.copy(folder / "other/ews.duckdb", path),
    "older": lambda path, folder: shutil.copy(folder / "older", path),
    "snapshot": lambda path, folder: shutil.copy(path.with_name("snapshot.duckdb"), path),
}


@pytest.mark.parametrize("recorded", [True, False], ids=["now", "0.1.0"])
@pytest.mark.parametrize("loss", LOSSES)
def test_a_lost_database_stops_the_commands_and_names_the_backup(used, sound, ews, loss, recorded):
    if not recorded:
        shutil.rmtree(used.state)
        used.state.mkdir()
        as_release_0_1_0_wrote_it(used.home / "backups" / BACKUP)
    LOSSES[loss](used.database, sound)
    left = used.database.exists() and used.database.read_bytes()
    for command in ("status", "run", "backup", "init"):
        assert BACKUP in ews(used, command, status=1).output
    assert (used.database.exists() and used.database.read_bytes()) == left
    assert [path.name for path in (used.home / "backups").iterdir()] == [BACKUP]


def test_a_file_that_duckdb_has_trimmed_is_not_read_through_at_every_opening(
    workspace, tmp_path, monkeypatch
):
    undone = "INSERT INTO big FROM big; DELETE FROM big WHERE rowid >= 500000"
    for sql in ("CREATE TABLE big AS SELECT random() FROM range(500000)", undone):
        with connect(workspace) as db:
            db.execute(sql)
    reads = []
    monkeypatch.setattr(damage, "read_through", reads.append)
    copy = Workspace.open(shutil.copytree(workspace.home, tmp_path / "copy"))
    with connect(copy) as db:
        sizes = "SELECT max(total_blocks * block_size) FROM pragma_database_size()"
        assert copy.database.stat().st_size < scalar(db, sizes)
    assert not reads
    os.utime(copy.database)  # as if somebody else had written it
    count(copy)
    assert len(reads) == 1


def test_the_daemon_stops_and_the_named_backup_mends_it(used, ews):
    before = count(used)
    used.database.unlink()
    (used.home / "backups/ews-20210101-000000.zip").write_bytes(b"newer, but cut short")
    command = [sys.executable, "-m", "ews", "--home", used.home, "daemon", "--port", "0"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 1 and BACKUP in done.stderr and "Traceback" not in done.stderr
    assert BACKUP in Reader(used.home).words("/", 500)
    ews(used, "restore", "--replace", used.home / "backups" / BACKUP)
    assert count(used) == before


@pytest.mark.parametrize("old_backup", [False, True])
def test_starting_anew_keeps_the_old_backup_out_of_rotation(used, ews, old_backup):
    if old_backup:
        as_release_0_1_0_wrote_it(used.home / "backups" / BACKUP)
    used.database.write_bytes(b"ruined")
    ews(used, "init", "--anew")
    assert count(used) == 0
    assert next(used.home.glob("before-anew-*/ews.duckdb")).read_bytes() == b"ruined"
    back_up(used).rename(used.home / "backups/ews-20210101-000000.zip")
    newest = back_up(used)
    assert sorted(path.name for path in newest.parent.iterdir()) == [BACKUP, newest.name]


def test_an_older_copy_is_adopted_on_request(used, sound, ews):
    shutil.copy(sound / "older", used.database)
    assert "init --adopt" in ews(used, "run", status=1).output
    ews(used, "init", "--adopt")
    assert count(used) == 1
    back_up(used)
    assert (used.home / "backups" / BACKUP).exists()


@pytest.mark.parametrize("table", ["filing_versions", "indicators"])
def test_damaged_blocks_are_named_by_commands_pages_and_python(used, ews, table):
    spoil(used.database, table)
    used.snapshot.unlink()
    for command in ("status", "backup", "entity b1", "backfill --from 2020Q1 --to 2021Q2"):
        assert BACKUP in ews(used, *command.split(), status=1).output
    assert BACKUP in Reader(used.home).words("/entity?id=b1", 500)
    with pytest.raises(EwsError, match=f"is damaged.*{BACKUP}"):
        library.open_workspace(used.home).run()


@pytest.mark.parametrize("damage", ["blocks", "whole"])
def test_the_pages_pass_over_a_damaged_snapshot_and_write_it_anew(used, damage):
    expected, before = Reader(used.home).words("/"), used.snapshot.stat()
    spoil(used.snapshot, "indicators") if damage == "blocks" else used.snapshot.write_bytes(b"?")
    os.utime(used.snapshot, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert Reader(used.home).words("/") == expected
    for thread in threading.enumerate():
        if thread.name == "ews-snapshot":
            thread.join()
    assert check_database(used.snapshot).sources == 2


def test_a_run_with_nothing_to_do_mends_the_snapshot(used):
    spoil(used.snapshot, "indicators")
    run_and_deliver(used)
    assert check_database(used.snapshot).sources == 2
