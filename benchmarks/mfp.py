"""MFP's speed against the same search in statsmodels, and its growth in time and memory.

Run as ``python benchmarks/mfp.py [SHARED]``.
"""

import multiprocessing
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from harness import measure, peak_memory_gb, verdict
from plain_mfp import plain_search

from ews.evaluation.outcomes import find_outcomes
from ews.models import MFPClassifier
from ews.models.checks import MissingValuesWarning


def against_statsmodels(shared: Path) -> bool:
    banks = pd.read_csv(shared / "reference" / "banks.csv").query("sample == 'train'")
    X, y = banks.drop(columns=["cert", "year", "sample", "failed"]), banks["failed"]
    ours = measure("ews", lambda: MFPClassifier(winsorize=0, rescale=False).fit(X, y), repeats=5)
    plain = measure("statsmodels GLM", lambda: plain_search(X, y))
    powers, fit = plain.result
    same = ours.result.powers_ == powers and abs(ours.result.deviance_ - fit.deviance) < 1e-5
    print(f"The same powers and deviance: {'yes' if same else 'NO'}")
    return verdict("Times faster, by CPU", plain.cpu / ours.cpu, at_least=50) and same


def all_reports(shared: Path) -> tuple[pd.DataFrame, np.ndarray]:
    """The paper's five ratios of every report, and whether the bank failed within a year."""
    fdic = shared / "data" / "fdic"
    fields = ["CERT", "REPDTE", "ASSET", "EQ", "ELNATR", "NETINC", "CHBAL"]
    files = sorted((fdic / "financials").iterdir())
    raw = pd.concat((pd.read_csv(file, usecols=fields) for file in files), ignore_index=True)
    end = pd.to_datetime(raw["REPDTE"].astype(str))
    assets = raw["ASSET"].where(raw["ASSET"] > 0)
    yearly = 12 / end.dt.month / assets
    ratios = {
        "equity_ratio": raw["EQ"] / assets,
        "provision_ratio": raw["ELNATR"] * yearly,
        "roa": raw["NETINC"] * yearly,
        "cash_ratio": raw["CHBAL"] / assets,
        "size": np.log(assets),
    }
    failures = pd.read_csv(fdic / "failures" / "failures_api.csv")
    failures = failures[(failures["RESTYPE"] == "FAILURE") & failures["CERT"].notna()]
    dates = pd.to_datetime(failures["FAILDATE"])
    events = pd.DataFrame(
        {"entity": failures["CERT"].astype(int), "event": "failure", "date": dates}
    )
    reports = pd.DataFrame({"entity": raw["CERT"], "available": end + pd.Timedelta(days=60)})
    return pd.DataFrame(ratios), find_outcomes(reports, events).within(4)


def growth(shared: Path) -> bool:
    warnings.simplefilter("ignore", MissingValuesWarning)
    X, y = all_reports(shared)
    order = np.random.default_rng(0).permutation(len(y))
    costs = []
    for part in (8, 2, 1):
        rows = np.sort(order[: len(y) // part])
        fit = measure(f"{len(rows):,} rows", lambda r=rows: MFPClassifier().fit(X.iloc[r], y[r]))
        costs.append(fit.cpu / len(rows))
        print(f"  {1e6 * costs[-1]:.1f} µs a row, for {len(fit.result.history_)} closed tests")
    # Growth as the square would give 8. More rows show more curves, and so need more tests.
    linear = verdict("Cost of a row, all over an eighth", costs[-1] / costs[0], at_most=1.5)
    return verdict("Peak memory, GB", peak_memory_gb(), at_most=2) and linear


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared")
    # In a process of its own, so that the peak memory is this job's.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        scales = pool.submit(growth, folder).result()
    sys.exit(0 if against_statsmodels(folder) and scales else 1)
