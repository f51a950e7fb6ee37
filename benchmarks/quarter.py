"""A new quarter from file to mail, as the two commands that a user runs; and `ews --help`.

python benchmarks/quarter.py [--shared ../shared] [--banks 4500]

First on the real banks with thirty years stored, then on a generated system and on one ten times
its size. The year's model is fitted beforehand.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import measure, verdict

from ews.demo import generate_banks


def python(*arguments: object) -> None:
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)


def new_quarter(name: str, history: list[Path], newest: Path) -> float:
    with tempfile.TemporaryDirectory() as home:

        def load(*files: Path) -> None:
            python("-m", "ews", "--home", home, "ingest", *files)
            python("-m", "ews", "--home", home, "run")

        python("-m", "ews", "--home", home, "init")
        load(*history)
        seconds = measure(name, lambda: load(newest)).wall
        if len(list(Path(home, "outbox").glob("*.eml"))) != 2:
            raise SystemExit("The new quarter gave no mail.")
        return seconds


def generated(banks: int) -> float:
    system = generate_banks(banks=banks, years=6)
    is_new = system.financials["REPDTE"] == system.financials["REPDTE"].max()
    with tempfile.TemporaryDirectory() as folder:
        past, failures, new = (Path(folder, n) for n in ("past.parquet", "failures.csv", "new.csv"))
        system.financials[~is_new].to_parquet(past)
        system.failures.to_csv(failures, index=False)
        system.financials[is_new].to_csv(new, index=False)
        return new_quarter(f"A quarter of {is_new.sum():,} generated banks", [past, failures], new)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument("--banks", type=int, default=4500)
    options = parser.parse_args()
    pandas = measure("Importing pandas", lambda: python("-c", "import pandas"), repeats=3)
    help_ = measure("ews --help", lambda: python("-m", "ews", "--help"), repeats=3)
    *past, newest = sorted((options.shared / "data/fdic/financials").iterdir())
    failures = options.shared / "data/fdic/failures/failures_api.csv"
    real = new_quarter("A real quarter", [*past, failures], newest)
    small, large = generated(options.banks), generated(10 * options.banks)
    met = [
        verdict("--help over importing pandas", help_.wall / pandas.wall, at_most=1),
        verdict("Seconds for a real quarter", real, at_most=15),
        verdict("Time for ten times the banks", large / small, at_most=12),
    ]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
