"""What the paper reports, on 39,830 firm-years of 1995-2014, and the pairs that it tests."""

_ORDER = ("ohlson_lt", "chs_lt", "altman_lt", "chs", "aan", "ohlson")


def _refits(*aurocs: float, **others: float) -> dict[str, float]:
    return {
        f"{name}_refit": auroc
        for name, auroc in (*zip(_ORDER, aurocs, strict=True), *others.items())
    }


# Tables 6 and 11, 8, 9 and 12.
AUROCS = {
    "baseline": _refits(
        *(0.9449, 0.9395, 0.9207, 0.9332, 0.8597, 0.9252),
        leland_toft=0.8941,
        merton=0.8659,
        chs_merton=0.9343,
        ohlson_merton=0.9383,
        altman_merton=0.9109,
    ),
    "rolling": _refits(0.9469, 0.9438, 0.9253, 0.9372, 0.8673, 0.9289),
    "folds": _refits(0.9091, 0.9057, 0.8826, 0.9014, 0.8438, 0.8939),
    "reversed": _refits(0.8854, 0.8838, 0.8716, 0.8811, 0.8344, 0.8741),
}

# Each says that the first model beats the second.
HYPOTHESES = {
    "1": ("leland_toft_refit", "merton_refit"),
    "2": ("ohlson_lt_refit", "ohlson_refit"),
    "2a": ("ohlson_lt_refit", "ohlson_merton_refit"),
    "3": ("altman_lt_refit", "aan_refit"),
    "3a": ("altman_lt_refit", "altman_merton_refit"),
    "4": ("chs_lt_refit", "chs_refit"),
    "4a": ("chs_lt_refit", "chs_merton_refit"),
}

# The lenders of tables 7 and 10.
LOAN_MARKETS = {
    "structural": ("leland_toft_refit", "merton_refit", "altman_refit"),
    "hybrid": ("ohlson_lt_refit", "chs_lt_refit", "chs_refit", "ohlson_refit", "altman_refit"),
}
