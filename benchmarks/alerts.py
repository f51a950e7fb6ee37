"""Are the default alerts worth reading? On a workspace of US banks scored from 2008Q1 on.

python benchmarks/alerts.py WORKSPACE
"""

import sys

import pandas as pd
from harness import verdict

import ews
from ews.pipeline.panel import load_events
from ews.workspace import Workspace


def main(home: str) -> int:
    monitor = ews.open_workspace(home)
    alerts, filed = monitor.alerts(), monitor.scores().groupby("period").size()
    grave = alerts[alerts["severity"].isin(["high", "critical"])]
    events = load_events(Workspace.open(home), "banks")
    failures = events[events["event"] == "failure"].set_index("entity")["date"]

    def warned(first: int, last: int) -> float:
        """The share of failures with such an alert open on the 180th day before."""
        days = failures[failures.dt.year.between(first, last)] - pd.Timedelta(days=180)
        spells = grave.join(days, on="entity", how="inner")
        in_force = (spells["opened_on"] <= spells["date"]) & ~(
            spells["resolved_on"] <= spells["date"]
        )
        count = spells.loc[in_force, "entity"].nunique()
        print(f"Failures of {first}-{last} warned 180 days ahead: {count} of {len(days)}")
        return count / len(days)

    def share_open(period: str) -> float:
        is_open = (grave["opened"] <= period) & ~(grave["resolved"] <= period)
        return grave.loc[is_open, "entity"].nunique() / filed[period]

    shares = pd.Series({period: share_open(period) for period in filed.index})
    highest = shares.groupby(shares.index.str[:4]).max()
    print("Highest share of banks with one open:", *(f"{y} {s:.1%}" for y, s in highest.items()))
    crisis = warned(2009, 2012)
    warned(2013, 2024)
    met = [
        verdict("Warned, 2009-2012", crisis, at_least=0.9),
        verdict("Open in the worst quarter of 2018", highest["2018"], at_most=0.02),
    ]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
