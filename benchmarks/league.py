"""Every bank model on the same walk-forward rows, and each blended with the champion.

    python benchmarks/league.py [SHARED | HOME] [--cache FOLDER] [--models NAME ...]

Each model's predictions are kept in the cache, so a run that was stopped carries on.
"""

import argparse
import functools
import hashlib
from pathlib import Path

import pandas as pd
from real_banks import OUTCOMES_THROUGH, YEARS, figures, real_banks, spans
from scipy.special import expit, logit

from ews import evaluation
from ews.disk import replacing
from ews.models.recipe import Candidate
from ews.models.recipes import recipes_for
from ews.pipeline.backtest import labelled, protocol_of, slim, walk
from ews.pipeline.panel import load_events, load_panel
from ews.pipeline.predict import columns_of
from ews.workspace import Workspace

CHAMPION = "hazard"
SHARES = (0.1, 0.25, 0.5)
NOISE = 0.005  # in PR-AUC, between two implementations of one model


def run(workspace: Workspace, candidates: list[Candidate], cache: Path) -> dict[str, pd.DataFrame]:
    panel = functools.cache(lambda: load_panel(workspace, "banks", columns=columns_of(candidates)))
    events, results = load_events(workspace, "banks"), {}
    for candidate in candidates:
        name, digest = candidate.recipe.name, hashlib.sha256(candidate.signature().encode())
        path = cache / f"{name}-{digest.hexdigest()[:8]}.parquet"
        if not path.exists():
            print(f"Fitting {name}", flush=True)
            protocol = protocol_of(
                workspace, "banks", [candidate], slim(panel(), [candidate]), events
            )
            scores, fits, skipped = walk(protocol, YEARS)
            if skipped:
                raise SystemExit(
                    f"{name} had too few failures for {skipped}, so its rows would differ."
                )
            rows = labelled(protocol, scores, OUTCOMES_THROUGH)[["period", "pd", "failed"]]
            rows.attrs["fit_seconds"] = float(fits["fit_seconds"].mean()) if len(fits) else 0.0
            with replacing(path) as scratch:
                rows.to_parquet(scratch)
        results[name] = pd.read_parquet(path)
    return results


def standing(rows: pd.DataFrame) -> dict[str, str]:
    whole, early, late = (figures(part) for part in spans(rows).values())
    return {
        "PR-AUC": f"{whole['pr_auc']:.3f}",
        "2008-12": f"{early['pr_auc']:.3f}",
        "2013-24": f"{late['pr_auc']:.3f}",
        "AUROC": f"{whole['auroc']:.3f}",
        "Top 2%": f"{whole['recall_top_2pct']:.3f}",
        "Brier × 1000": f"{1000 * whole['brier']:.2f}",
        "Pred. / obs.": f"{whole['predicted_over_observed']:.2f}",
        "Unscored": f"{rows['pd'].isna().mean():.1%}",
        "Fit, s": f"{rows.attrs['fit_seconds']:.1f}",
    }


def blend(champion: pd.DataFrame, other: pd.DataFrame, share: float) -> pd.DataFrame:
    """A weighted mean of the log-odds. Where the other has no PD, the champion's stands."""
    ours, theirs = (logit(rows["pd"].clip(1e-6, 1 - 1e-6)) for rows in (champion, other))
    return champion.assign(pd=expit(ours + share * (theirs - ours).fillna(0.0)))


def check_blends(results: dict[str, pd.DataFrame]) -> None:
    """Choose on 2008-2012 alone, then see whether the best holds on the later years."""

    def pr_auc(rows: pd.DataFrame) -> float:
        return evaluation.pr_auc(rows["failed"], rows["pd"].fillna(0.0))

    early = {name: spans(rows)["2008-2012"] for name, rows in results.items()}
    tried = {
        (name, share): pr_auc(blend(early[CHAMPION], early[name], share))
        for name in sorted(results.keys() - {CHAMPION})
        for share in SHARES
    }
    name, share = max(tried, key=tried.__getitem__)
    best, gains = blend(results[CHAMPION], results[name], share), []
    print(f"\nThe best of {len(tried)} blends on 2008-2012 takes {share:.0%} from {name}.")
    for span in ("2008-2012", "2013-2024"):
        blended, alone = pr_auc(spans(best)[span]), pr_auc(spans(results[CHAMPION])[span])
        print(f"{span}: PR-AUC {blended:.4f}, against {alone:.4f} for {CHAMPION} alone.")
        gains.append(blended - alone)
    wins = gains[0] > NOISE and gains[1] >= 0
    print("It should be the default." if wins else f"{CHAMPION} stays the default.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", nargs="?", type=Path, default=Path("../shared"))
    parser.add_argument("--cache", type=Path, default=Path(".league"))
    parser.add_argument("--models", nargs="+")
    options = parser.parse_args()
    recipes = [r for r in recipes_for("bank") if not options.models or r.name in options.models]
    with real_banks(options.source) as workspace:
        results = run(workspace, [Candidate(recipe) for recipe in recipes], options.cache)
    rows = [{"Model": f"`{name}`", **standing(rows)} for name, rows in results.items()]
    rows.sort(key=lambda row: row["PR-AUC"], reverse=True)
    for cells in (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)):
        print("|", " | ".join(cells), "|")
    if CHAMPION in results and len(results) > 1:
        check_blends(results)


if __name__ == "__main__":
    main()
