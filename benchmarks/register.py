"""A generated credit register of SMEs, from a CSV file to the mail: `register.py [FIRMS...]`.

Each firm has five years of accounts unless it fails first. The commands run as a user runs them.
"""

import email
import email.policy
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from harness import Timing, measure, verdict
from scipy.special import expit

YEARS = range(2019, 2024)
BLOCK, MILLION = 50_000, 1_000_000
PEER = "import sys, pandas; pandas.read_csv(sys.argv[1])"
AS_FIRST_RELEASE = 65  # release 0.1.0 took 267 s for a million, when pandas took 4.1 s


def generate(first: int, count: int) -> pd.DataFrame:
    """Firms in the layout of jobs/mappings/european_sme.toml. A third close their year early."""
    random = np.random.default_rng(first)
    number = np.arange(first, first + count).astype(str)
    month = np.where(random.random(count) < 0.67, 12, random.integers(1, 13, count))
    fixed = {
        "Registration number": np.char.add("G", number),
        "Company name": np.char.add("Generated firm ", number),
        "Country": random.choice(["DE", "FR", "IT", "ES", "PL"], count),
        "NACE code": random.choice(["C25", "F41", "G46", "H49", "I56", "J62"], count),
    }
    assets, solvency = random.lognormal(13.5, 1.3, count), random.normal(0.35, 0.15, count)
    health, trading, years = random.normal(size=count), np.ones(count, bool), []
    for year in YEARS:
        health = 0.7 * health + 0.7 * random.normal(size=count)
        roa = 0.03 + 0.05 * health + random.normal(0, 0.02, count)
        assets = assets * np.exp(0.03 + 0.05 * health + random.normal(0, 0.08, count))
        solvency = np.minimum(solvency + roa - 0.02, 0.9)
        owed, liquid = 1 - solvency, expit(0.3 + 0.2 * health + random.normal(0, 0.5, count))
        short = random.uniform(0.4, 0.9, count)
        shares = {
            "Total assets": 1,
            "Current assets": liquid,
            "Stocks": 0.3 * liquid,
            "Debtors": 0.4 * liquid,
            "Cash": 0.25 * liquid * expit(health),
            "Shareholders funds": solvency,
            "Reserves and retained earnings": solvency - 0.1,
            "Non-current liabilities": owed * (1 - short),
            "Current liabilities": owed * short,
            "Long-term debt": 0.7 * owed * (1 - short),
            "Loans": 0.2 * owed * short,
            "Turnover": random.lognormal(0.3, 0.15, count),
            "Operating result": 1.2 * roa + 0.02 * owed,
            "Depreciation": 0.08 * (1 - liquid),
            "Interest paid": 0.02 * owed,
            "Result for the year": roa,
        }
        closed = (np.datetime64(f"{year}-01") + month).astype("datetime64[D]") - 1
        fails = random.random(count) < expit(-3.9 - 3 * solvency - 0.9 * health)
        failed_on = np.where(fails, closed + random.integers(125, 480, count), np.datetime64("NaT"))
        amounts = {f"{name} (EUR)": (share * assets).astype(int) for name, share in shares.items()}
        dates = {"Closing date": closed, "Insolvency date": failed_on}
        years.append(pd.DataFrame(fixed | amounts | dates)[trading])
        trading &= ~fails
    return pd.concat(years)


def write_register(path: Path, firms: int) -> int:
    rows = 0
    with path.open("wb") as file:
        for first in range(0, firms, BLOCK):
            table = pa.table(generate(first, min(BLOCK, firms - first)).reset_index(drop=True))
            days = [f.with_type(pa.date32()) if "date" in f.name else f for f in table.schema]
            options = pyarrow.csv.WriteOptions(include_header=first == 0)
            pyarrow.csv.write_csv(table.cast(pa.schema(days)), file, options)
            rows += len(table)
    return rows


def run_alone(name: str, *words: str) -> tuple[Timing, float]:
    """A Python process's time, and its own peak memory in GB."""

    def job() -> float:
        child = os.posix_spawn(sys.executable, [sys.executable, *words], os.environ)
        _, status, usage = os.wait4(child, 0)
        if status:
            sys.exit(f"{name} failed.")
        return usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)

    timing = measure(name, job)
    print(f"{name}: {timing.result:.2f} GB at its peak", flush=True)
    return timing, timing.result


def one_size(firms: int) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        register, home = Path(folder) / "register.csv", Path(folder) / "home"
        # A child starts from its parent's peak, so this process must stay small.
        with ProcessPoolExecutor(1) as generator:
            rows = generator.submit(write_register, register, firms).result()
        size = register.stat().st_size / 1e6
        print(f"\n{firms:,} generated firms, {rows:,} filings, {size:.0f} MB", flush=True)
        peers = [run_alone("pandas reads the file", "-c", PEER, str(register))[0] for _ in "ab"]
        timings, peaks = zip(
            *(
                run_alone(words[0], "-m", "ews", "--home", str(home), *words)
                for words in (["init"], ["ingest", str(register)], ["run"])
            ),
            strict=True,
        )
        seconds = sum(each.wall for each in timings)
        ratio = seconds / min(each.wall for each in peers)
        print(f"in all: {seconds / 60:.1f} minutes, {ratio:.0f} times pandas' reading")
        (mail,) = (home / "outbox").glob("*.eml")
        message = email.message_from_bytes(mail.read_bytes(), policy=email.policy.default)
        body = message.get_body(("html",)).get_content()
        met = [
            verdict("GB of memory", max(peaks), at_most=4),
            verdict("KB in the mail's body", len(body) / 1e3, at_most=100),
            verdict("MB in the whole mail", mail.stat().st_size / 1e6, at_most=5),
        ]
        if firms == MILLION:  # a fit takes about as long for fewer firms
            met.append(verdict("times pandas' reading", ratio, at_most=AS_FIRST_RELEASE))
        return all(met)


if __name__ == "__main__":
    sizes = [int(word) for word in sys.argv[1:]] or [100_000, MILLION]
    sys.exit(not all([one_size(firms) for firms in sizes]))  # noqa: C419
