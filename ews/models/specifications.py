"""The accounting and hybrid models of Charalambous, Martzoukos and Taoushianis (2019), as data."""

from dataclasses import dataclass

from ews.indicators.firm import ALTMAN_WEIGHTS

__all__ = ["SPECIFICATIONS", "Specification"]


@dataclass(frozen=True)
class Specification:
    """A logit's columns. ``published`` is the paper's constant and slopes, where it gives them."""

    title: str
    features: tuple[str, ...]
    published: tuple[float, ...] = ()


_ALTMAN = tuple(ALTMAN_WEIGHTS)
_BASES = {
    "altman": ("Altman", _ALTMAN),
    "aan": ("Almamy-Aston-Ngwa", (*_ALTMAN, "cash_flow_ratio")),
    "ohlson": (
        "Ohlson",
        (
            *("size", "liabilities_ratio", "working_capital_ratio", "current_burden", "insolvent"),
            *("roa", "cash_flow_cover", "two_year_loss", "income_change"),
        ),
    ),
    "chs": (
        "Campbell-Hilscher-Szilagyi",
        (
            *("market_income_ratio", "market_leverage", "excess_return", "equity_volatility_3m"),
            *("relative_size", "market_cash_ratio", "market_to_book", "log_price"),
        ),
    ),
}
_ADDED = {
    "": ("", ()),
    "_lt": (" with Leland-Toft", ("leland_toft_pd",)),
    "_merton": (" with Merton", ("merton_pd",)),
}
# The paper's table 5, fitted on 1995-2005.
_TABLE_5 = {
    "ohlson": (-7.280, 0.093, 1.461, -1.997, 0.040, -0.047, -0.451, -0.416, 2.120, -0.545),
    "aan": (-4.470, -3.628, 0.084, -1.420, -0.015, 0.119, -1.390),
    "chs": (-3.916, -3.206, 2.566, -0.545, -0.073, 0.140, -4.186, -0.0, -0.531),
    "altman_lt": (-5.222, -2.485, 0.004, -1.955, -0.008, 0.157, 2.520),
    "chs_lt": (-3.528, -3.129, 1.955, -0.30, -0.150, 0.146, -4.195, -0.002, -0.529, 1.174),
    "ohlson_lt": (
        -7.09,
        0.030,
        1.202,
        -1.809,
        -0.102,
        -0.016,
        -0.447,
        -0.341,
        1.844,
        -0.369,
        2.034,
    ),
}

SPECIFICATIONS: dict[str, Specification] = {
    "leland_toft": Specification("Leland-Toft", ("leland_toft_pd",)),
    "merton": Specification("Merton", ("merton_pd",)),
    **{
        base + suffix: Specification(
            title + words, (*features, *added), _TABLE_5.get(base + suffix, ())
        )
        for base, (title, features) in _BASES.items()
        for suffix, (words, added) in _ADDED.items()
    },
}

# The means of its surviving firms (table 4): the typical firm, from which drivers are measured.
SURVIVOR_MEANS = {
    "size": 1.391,
    "liabilities_ratio": 0.523,
    "working_capital_ratio": 0.227,
    "current_burden": 0.658,
    "insolvent": 0.034,
    "roa": -0.024,
    "cash_flow_cover": 0.102,
    "two_year_loss": 0.322,
    "income_change": 0.013,
    "retained_earnings_ratio": -0.188,
    "ebit_ratio": 0.029,
    "market_to_liabilities": 38.257,
    "sales_ratio": 1.172,
    "cash_flow_ratio": 0.047,
    "market_income_ratio": -0.008,
    "market_leverage": 0.412,
    "excess_return": -0.056,
    "equity_volatility_3m": 0.609,
    "relative_size": -10.820,
    "market_cash_ratio": 0.097,
    "market_to_book": 1.416,
    "log_price": 2.422,
    "leland_toft_pd": 0.042,
}
