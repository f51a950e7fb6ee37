"""A generated credit register of SMEs, from a CSV file to the mail: `register.py [FIRMS]`.

Each firm has five years of accounts unless it fails first. The commands run as a user runs them.
"""

import email
import email.policy
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from harness import measure, peak_memory_gb, verdict
from scipy.special import expit

YEARS = range(2019, 2024)
BLOCK = 50_000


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


def main(firms: int) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        register, home = Path(folder) / "register.csv", Path(folder) / "home"
        rows = write_register(register, firms)
        print(
            f"{firms:,} generated firms, {rows:,} filings, {register.stat().st_size / 1e6:.0f} MB"
        )
        timings = []
        for words in (["init"], ["ingest", str(register)], ["run"]):
            command = [sys.executable, "-m", "ews", "--home", str(home), *words]
            timings.append(measure(words[0], lambda c=command: subprocess.run(c, check=True)))
            print(f"peak memory so far: {peak_memory_gb():.2f} GB", flush=True)
        (mail,) = (home / "outbox").glob("*.eml")
        message = email.message_from_bytes(mail.read_bytes(), policy=email.policy.default)
        return all(
            [
                verdict("minutes", sum(each.wall for each in timings) / 60, at_most=10),
                verdict("minutes of CPU", sum(each.cpu for each in timings) / 60, at_most=10),
                verdict("GB of memory", peak_memory_gb(), at_most=8),
                verdict(
                    "KB in the mail's body",
                    len(message.get_body(("html",)).get_content()) / 1e3,
                    at_most=100,
                ),
                verdict("MB in the whole mail", mail.stat().st_size / 1e6, at_most=5),
            ]
        )


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000))
