"""One τ of BGEVA against R's mgcv::bam(discrete = TRUE), with the same basis size, on one thread.

The quickest of three runs counts, by elapsed time, so use a quiet machine.
Needs Rscript with mgcv. Usage: python benchmarks/bgeva.py [SHARED_FOLDER]
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import measure, verdict
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from ews.models import BGEVAClassifier

RATIOS = ["equity_ratio", "provision_ratio", "income_ratio", "cash_ratio", "size"]
REPEATS = 3
COPIES = 10


def bam_seconds(rows: pd.DataFrame, repeats: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "rows.csv"
        rows[[*RATIOS, "failed"]].to_csv(file, index=False)
        command = ["Rscript", str(Path(__file__).with_suffix(".R")), str(file), str(repeats)]
        one_thread = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        took = json.loads(subprocess.check_output(command, env=one_thread))
    print(f"bam, {len(rows):,} rows: {took['wall']:.3f} s wall, {took['cpu']:.3f} s CPU")
    return took["wall"]


def race(rows: pd.DataFrame, at_most: float) -> tuple[BGEVAClassifier, bool]:
    ours = measure(
        f"BGEVA, {len(rows):,} rows",
        lambda: BGEVAClassifier(tau=-0.25).fit(rows[RATIOS], rows["failed"]),
        REPEATS,
    )
    ratio = ours.wall / bam_seconds(rows, REPEATS)
    return ours.result, verdict("Elapsed time over bam's", ratio, at_most=at_most)


def agrees_with_r(model: BGEVAClassifier, test: pd.DataFrame, expected: dict[str, float]) -> bool:
    auroc = roc_auc_score(test["failed"], model.decision_function(test[RATIOS]))
    print(
        f"{model.link}: deviance {model.deviance_:.2f} (R {expected['deviance']:.2f}), "
        f"test AUROC {auroc:.5f} (R {expected['test_auroc']:.5f})"
    )
    gap = abs(model.deviance_ / expected["deviance"] - 1)
    return verdict("Gap in deviance", gap, at_most=0.01) & verdict(
        "Gap in AUROC", abs(auroc - expected["test_auroc"]), at_most=0.003
    )


def main(shared: Path) -> bool:
    rows = pd.read_csv(shared / "reference" / "banks.csv")
    r = json.loads((shared / "reference" / "r_values.json").read_text())
    train, test = rows[rows["sample"] == "train"], rows[rows["sample"] == "test"]
    X, y = train[RATIOS], train["failed"]

    model, met = race(train, at_most=1)
    met &= agrees_with_r(model, test, r["bgeva_tau_minus_0.25"])
    met &= agrees_with_r(BGEVAClassifier(link="logit").fit(X, y), test, r["logistic_additive"])
    linear = BGEVAClassifier(tau=-0.25, smooth=False).fit(X, y)
    theirs = list(r["gev_linear_tau_minus_0.25"]["coefficients"].values())
    gap = np.abs(np.r_[linear.intercept_, linear.coef_[0]] - theirs).max()
    met &= verdict("Largest gap in the linear GEV coefficients", gap, at_most=1e-4)

    # A generated larger sample: jittered copies, with outcomes drawn from the fitted model.
    rng = np.random.default_rng(0)
    large = pd.concat([X] * COPIES, ignore_index=True)
    large += rng.normal(0, 0.005, large.shape)
    large["failed"] = rng.binomial(1, model.predict_proba(large)[:, 1])
    return race(large, at_most=0.8)[1] and met


if __name__ == "__main__":
    if not shutil.which("Rscript"):
        sys.exit("This benchmark needs R with mgcv. On Debian: apt-get install r-cran-mgcv")
    with threadpool_limits(1):
        sys.exit(0 if main(Path(sys.argv[1] if sys.argv[1:] else "../shared")) else 1)
