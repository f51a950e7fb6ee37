"""The nine Z-scores of every report, beside pandas' groupby with rolling and ewm.

python benchmarks/zscores.py WORKSPACE
"""

import sys

import numpy as np
from harness import measure, verdict
from pandas_zscores import pandas_z_scores

from ews.indicators.history import History
from ews.indicators.zscores import z_inputs, z_scores
from ews.pipeline.panel import load_panel
from ews.settings.zscores import ZScoreSettings
from ews.workspace import Workspace


def main(home: str) -> int:
    panel, settings = load_panel(Workspace.open(home), "banks"), ZScoreSettings()
    inputs = z_inputs(panel, settings)
    frame = panel[["entity", "quarter"]].assign(**vars(inputs))
    print(f"{len(frame):,} reports")
    ours = measure("ews", lambda: z_scores(inputs, History(frame), settings), repeats=3)
    peer = measure("pandas", lambda: pandas_z_scores(frame))
    mine, theirs = np.array([*ours.result.values()]), peer.result[[*ours.result]].to_numpy().T
    differ = ~np.isclose(mine, theirs, rtol=1e-6, equal_nan=True)
    least = np.fmax(abs(mine), abs(theirs))[differ].min(initial=np.inf)
    print(f"{differ.sum():,} of {differ.size:,} values differ, none of them under {least:,.0f}")
    return int(not verdict("Times faster than pandas", peer.wall / ours.wall, at_least=10))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
