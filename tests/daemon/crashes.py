"""Kill the daemon at a seeded point, start it again, and compare with a run that was left alone.

A point is the n-th change that can be seen in the workspace or at the mail server, plus a short
random delay. Chosen by time alone, most points would fall while Python is importing.
"""

import os
import random
import shutil
import subprocess
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb
import psutil

from ews.stamps import database_stamp
from tests.daemon.process import EWS, Daemon
from tests.daemon.scene import OPERATOR, Scene
from tests.reports.mail.server import MailServer

_TABLES = ("filings", "scores", "alerts", "entity_events")
_WATCHED = ("inbox", "inbox/.reading", "archive", "rejected", "outbox", "reports", "models", ".")
_MEAN_DELAY_SECONDS = 0.05


@dataclass(frozen=True)
class Ending:
    tables: dict
    snapshot: dict
    files: list
    mails: list
    """Addressee and subject, once for each Message-ID."""
    reports: list
    """The text of the recipients' mails."""


@dataclass(frozen=True)
class Round:
    ending: Ending
    changes: int
    killed_in: list[str]
    repeats: int
    """Mails that arrived a second time, under the same Message-ID."""


def play(
    scene: Scene,
    home: Path,
    *,
    kills: int = 0,
    seed: int = 0,
    changes: int = 0,
    withdrawals: bool = False,
) -> Round:
    """A new quarter, an amendment and a bad file. ``changes`` is the undisturbed run's number.

    With ``withdrawals`` a wrong failure list comes too. Once it has been reported it is withdrawn,
    and then the amendment is. A kill there also ends the command, which is given again.
    """
    chance = random.Random(seed)
    points = sorted(chance.sample(range(1, changes + 1), kills))
    # A worker that dies three times over one file has that file refused, on purpose.
    victims = chance.sample(["daemon"] * kills + ["both"] * kills + ["worker"] * 2, kills)
    mistakes = [scene.wrong_failure, scene.amendment] if withdrawals else []
    killed_in, seen = [], 0
    with MailServer() as server, ExitStack() as daemons:
        scene.set_up(home, server, failures_before_notice=100)
        for file in (scene.new_quarter, scene.amendment, scene.bad_file, *mistakes[:1]):
            shutil.copy2(file, home / "inbox")
        daemon = daemons.enter_context(Daemon(home))
        for mistake in (None, *mistakes):
            command = mistake and daemons.enter_context(_withdraw(home, mistake))
            while True:
                seen += _follow(daemon, server, points[0] - seen if points else None, command)
                if not points or (seen < points[0] and mistake != (None, *mistakes)[-1]):
                    break
                points.pop(0)
                time.sleep(chance.expovariate(1 / _MEAN_DELAY_SECONDS))
                victim, is_cut = victims.pop(), command and command.poll() is None
                if is_cut:
                    command.kill()
                job = _kill(daemon, victim)
                killed_in.append("withdraw" if is_cut else job)
                if victim != "worker":
                    daemon = daemons.enter_context(Daemon(home))
                if is_cut:
                    command = daemons.enter_context(_withdraw(home, mistake))
            assert not command or command.returncode == 0
    distinct = {each.message["Message-ID"]: each for each in server.received}.values()
    ending = Ending(
        _contents(home / "ews.duckdb"),
        _contents(home / "snapshot.duckdb"),
        sorted(
            (folder, path.name)
            for folder in ("inbox", "archive", "rejected", "reports")
            for path in (home / folder).rglob("*")
            if path.is_file()
        ),
        sorted((each.addresses, each.message["Subject"]) for each in distinct),
        sorted(each.text for each in distinct if each.addresses != [OPERATOR]),
    )
    return Round(ending, seen, killed_in, len(server.received) - len(distinct))


def _withdraw(home: Path, file: Path) -> subprocess.Popen:
    words = ["--home", str(home), "sources", "withdraw", file.name, "--why", "A slip"]
    return subprocess.Popen([*EWS, *words], stdout=subprocess.DEVNULL)


def _is_settled(daemon: Daemon, command: subprocess.Popen | None) -> bool:
    """After a command, the daemon must also have looked at what that left."""
    if command is None:
        return daemon.is_idle()
    if command.poll() is None or not daemon.is_idle():
        return False
    overview = daemon.state.overview
    return overview.stamp == database_stamp(daemon.home / "ews.duckdb") and not overview.pending


def _follow(
    daemon: Daemon, server: MailServer, point: int | None, command: subprocess.Popen | None
) -> int:
    """Count changes until the point, or until the daemon has nothing left to do."""
    last, seen, turns = None, -1, 0

    def reached():
        nonlocal last, seen, turns
        now = [database_stamp(daemon.home / "ews.duckdb"), len(server.received)]
        for folder in _WATCHED:
            with suppress(FileNotFoundError):
                now.append(os.stat(f"{daemon.home}/{folder}").st_mtime_ns)  # noqa: PTH116 (quicker)
        last, seen, turns = now, seen + (now != last), turns + 1
        return (point is not None and seen >= point) or (
            turns % 25 == 0 and _is_settled(daemon, command)
        )

    daemon.wait_for(reached, pause=0.01)
    return seen


def _kill(daemon: Daemon, victim: str) -> str:
    workers = daemon.workers() if victim != "daemon" else []
    job = daemon.state.working_on or "no job"
    if victim != "worker":
        daemon.process.kill()
    for worker in workers:
        with suppress(psutil.NoSuchProcess):
            worker.kill()
    if victim != "worker":
        daemon.process.wait()
    return job


def _contents(path: Path) -> dict:
    with duckdb.connect(path, read_only=True) as db:
        return {table: db.execute(f"FROM {table} ORDER BY ALL").fetchall() for table in _TABLES}
