"""The everyday commands, in units of T: the time of `python -c "import pandas, duckdb"`.

python benchmarks/quarter.py [--shared ../shared] [--keep FOLDER] [--banks 4500]

The real banks have thirty years stored and seventeen scored. A new quarter is `ews ingest` and
`ews run`, without the yearly fit. It is timed again with ten years stored and two scored, and on
a generated system and one ten times its size. `--keep` saves the workspaces for the next time.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from harness import verdict

from ews.demo import generate_banks

REPEATS = 5


def seconds(*arguments: object) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - started


def ews(home: Path, *arguments: object) -> float:
    return seconds("-m", "ews", "--home", home, *arguments)


def prepared(home: Path, files: list[Path], *backfill: str) -> Path:
    if not home.exists():
        ews(home, "init")
        ews(home, "ingest", *files)
        if backfill:
            ews(home, "backfill", *backfill)
        ews(home, "run")
    return home


def everyday(name: str, home: Path, newest: Path, entity: str) -> dict[str, float]:
    """The median seconds of each job, with those of T taken between them."""
    times: dict[str, list[float]] = {}
    for _ in range(REPEATS):
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(shutil.copytree(home, Path(folder, "home")))
            ews(copy, "run")  # a database that has been moved is checked once, in full
            os.sync()  # or the first commit would wait for the copy to reach the disk
            for job, words in {
                "ingest": ["ingest", newest],
                "run": ["run"],
                "idle run": ["run"],
                "alerts": ["alerts"],
                "entity": ["entity", entity],
                "help": ["--help"],
            }.items():
                times.setdefault("T", []).append(seconds("-c", "import pandas, duckdb"))
                times.setdefault(job, []).append(ews(copy, *words))
            if len(list(copy.glob("outbox/*.eml"))) != 2:
                raise SystemExit("The new quarter gave no mail.")
    found = {job: median(each) for job, each in times.items()}
    found["quarter"] = median(map(sum, zip(times["ingest"], times["run"], strict=True)))
    print(f"{name}:", ", ".join(f"{job} {each:.2f} s" for job, each in found.items()), flush=True)
    return found


def real(folder: Path, data: Path, stored: int, scored: int) -> dict[str, float]:
    *past, newest = sorted((data / "fdic/financials").iterdir())[-4 * stored :]
    others = [data / "fdic/failures/failures_api.csv", data / "market", data / "yields"]
    periods = "--from", f"{2025 - scored}Q1", "--to", "2024Q3"
    home = prepared(folder / f"real-{stored}", [*past, *others], *periods)
    return everyday(f"{stored} years stored, {scored} scored", home, newest, "628")


def generated(folder: Path, banks: int) -> float:
    system = generate_banks(banks=banks, years=6)
    is_new = system.financials["REPDTE"] == system.financials["REPDTE"].max()
    past, failures, new = (folder / f"{banks}-{n}" for n in ("a.parquet", "failures.csv", "b.csv"))
    system.financials[~is_new].to_parquet(past)
    system.failures.to_csv(failures, index=False)
    system.financials[is_new].to_csv(new, index=False)
    home = prepared(folder / f"generated-{banks}", [past, failures])
    entity = str(system.financials["CERT"][is_new].iloc[0])
    return everyday(f"{is_new.sum():,} generated banks", home, new, entity)["quarter"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--banks", type=int, default=4500)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, data = options.keep or Path(scratch), options.shared / "data"
        folder.mkdir(parents=True, exist_ok=True)
        long, short = real(folder, data, 30, 17), real(folder, data, 10, 2)
        small, large = generated(folder, options.banks), generated(folder, 10 * options.banks)
    targets = {"quarter": 10, "idle run": 1.5, "alerts": 2, "entity": 2, "help": 1}
    met = [verdict(f"{job}, in T", long[job] / long["T"], at_most=t) for job, t in targets.items()]
    growth = long["quarter"] / long["T"] / (short["quarter"] / short["T"])
    met.append(verdict("A quarter with thirty years over one with ten", growth, at_most=1.25))
    met.append(verdict("A quarter of ten times the banks", large / small, at_most=12))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
