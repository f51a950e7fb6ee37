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
    agreeing = [
        np.isclose(values, peer.result[name], rtol=1e-6, equal_nan=True)
        for name, values in ours.result.items()
    ]
    print(f"{np.size(agreeing) - np.sum(agreeing):,} of {np.size(agreeing):,} values differ")
    return int(not verdict("Times faster than pandas", peer.wall / ours.wall, at_least=10))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
