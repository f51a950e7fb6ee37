"""`ews backfill` of the real banks on two cores against one, by elapsed time. Needs Linux.

python benchmarks/backfill.py [SHARED_FOLDER or UNSCORED_WORKSPACE] [--from 2008Q1] [--to 2024Q4]

One core is `--jobs 1` with the whole command, DuckDB's threads included, confined to one CPU. Two
cores are `--jobs 2` with the command and its workers confined to two. Each starts from the same
unscored workspace and fits every model. `--also-serial` adds `--jobs 1` on two CPUs.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from harness import measure, verdict
from real_banks import real_banks

from ews.store import connect
from ews.workspace import Workspace

RESULTS = (
    *("pds", "drivers", "distress_drivers", "indicators", "findings", "rescored"),
    *("standings", "alert_readings", "(SELECT version FROM model_versions)"),
)


def memory_gb(command: psutil.Process) -> float:
    """Of the command and its workers together. A page that they share counts once."""
    total = 0
    with suppress(psutil.Error):
        for each in (command, *command.children(recursive=True)):
            total += each.memory_full_info().pss
    return total / 1e9


def run(home: Path, words: list[str], cpus: list[int]) -> float:
    """Its peak memory, looked at every two seconds."""
    command, peak = [sys.executable, "-m", "ews", "--home", str(home), "backfill", *words], 0.0
    with psutil.Popen(command, preexec_fn=lambda: os.sched_setaffinity(0, cpus)) as running:
        looked = 0.0
        while running.poll() is None:
            if time.monotonic() - looked > 2:
                peak, looked = max(peak, memory_gb(running)), time.monotonic()
            time.sleep(0.1)
    if running.returncode:
        raise subprocess.CalledProcessError(running.returncode, command)
    return peak


def timed(loaded: Workspace, span: list[str], jobs: int, cores: int) -> tuple[float, list]:
    """The seconds, and each table's count and hash of rows."""
    cpus = sorted(os.sched_getaffinity(0))[:cores]
    with tempfile.TemporaryDirectory() as folder:
        home = Path(shutil.copytree(loaded.home, Path(folder, "home")))
        words = [*span, "--jobs", str(jobs)]
        took = measure(f"--jobs {jobs} on {cores} of the CPUs", lambda: run(home, words, cpus))
        print(f"Peak memory: {took.result:.1f} GB")
        with connect(Workspace.open(home)) as db:
            sums = (f"SELECT count(*), sum(hash(t)::HUGEINT) FROM {name} t" for name in RESULTS)
            return took.wall, [db.execute(sql).fetchall() for sql in sums]


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, nargs="?", default=Path("../shared"))
    parser.add_argument("--from", dest="first", default="2008Q1")
    parser.add_argument("--to", dest="last", default="2024Q4")
    parser.add_argument("--also-serial", action="store_true")
    given = parser.parse_args()
    if len(os.sched_getaffinity(0)) < 2:
        sys.exit("This benchmark needs two cores.")
    span = ["--from", given.first, "--to", given.last]
    with real_banks(given.source) as loaded:
        one, expected = timed(loaded, span, jobs=1, cores=1)
        two, found = timed(loaded, span, jobs=2, cores=2)
        if given.also_serial:
            serial = timed(loaded, span, jobs=1, cores=2)[0]
            print(f"--jobs 2 is {serial / two:.2f} times as fast as --jobs 1 on the same two CPUs")
    differing = sum(ours != theirs for ours, theirs in zip(found, expected, strict=True))
    same = verdict("Tables that differ", differing, at_most=0)
    return verdict("Speed on two cores over one", one / two, at_least=1.5) and same


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
