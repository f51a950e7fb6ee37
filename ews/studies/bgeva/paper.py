"""The paper's Tables 2 and 3, on 50,160 Italian small and medium firms of 2006-2011."""

import pandas as pd

MEASURES = ["mae_plus", "mse_plus", "h_measure", "auroc"]
BGEVA, LOGLOG, LOGISTIC = "BGEVA", "Log-log additive", "Logistic additive"


def _table(*rows: tuple[float, float, float, float]) -> pd.DataFrame:
    return pd.DataFrame(rows, index=[BGEVA, LOGLOG, LOGISTIC], columns=MEASURES)


OUT_OF_SAMPLE = _table(
    (0.754, 0.626, 0.184, 0.682), (0.791, 0.660, 0.050, 0.680), (0.889, 0.795, 0.018, 0.811)
)
# Its first, second and third test year: 2009, 2010 and 2011.
YEARS = (
    _table(
        (0.837, 0.741, 0.136, 0.697), (0.849, 0.754, 0.052, 0.692), (0.883, 0.786, 0.020, 0.809)
    ),
    _table(
        (0.770, 0.620, 0.081, 0.722), (0.798, 0.657, 0.078, 0.722), (0.881, 0.783, 0.020, 0.811)
    ),
    _table(
        (0.843, 0.763, 0.050, 0.619), (0.862, 0.781, 0.027, 0.599), (0.894, 0.804, 0.030, 0.808)
    ),
)
# By the number of years that one fit is tested on: 2009-2010 and 2009-2011.
SPANS = {
    2: _table(
        (0.848, 0.746, 0.188, 0.712), (0.862, 0.760, 0.066, 0.711), (0.882, 0.785, 0.019, 0.811)
    ),
    3: _table(
        (0.832, 0.724, 0.190, 0.713), (0.845, 0.740, 0.067, 0.714), (0.881, 0.783, 0.019, 0.811)
    ),
}
