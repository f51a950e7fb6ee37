"""The recurrent network over an entity's past reports. Training needs torch; scoring does not."""

import itertools
import re
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ews.errors import import_extra
from ews.models.checks import Training
from ews.models.logit import fit_logit
from ews.models.mfp.options import check_count
from ews.models.names import warn_if_unnamed
from ews.models.rivals.standardised import StandardisedClassifier

_LAGGED = re.compile(r"(.+)_lag([0-9]+)")
_FAILURES, _SURVIVORS = 32, 224  # in each batch
_CHUNK = 2048  # rows scored at a time, so that the gates stay in the cache


class LSTMClassifier(StandardisedClassifier):
    """A recurrent network, with one LSTM layer, that reads each row's history, oldest first.

    The history is in columns named ``<column>_lag<k>``, the value k quarters before. Where it is
    missing, as for a new entity, the next newer value stands in. Training needs the ``lstm`` extra,
    which brings torch. Scoring does not.

    Parameters
    ----------
    units : int, default=50
        The size of the layer.
    winsorize : float or None, default=0.05
        The share of the training rows that is capped in each tail of each column. 0 or None caps
        none.
    steps : int, default=200
        The number of batches that it is trained on. They are rich in failures, so a last logit on
        the training rows restores the true odds.
    random_state : int or None, default=0
        Fixes what is drawn at random.
    failure_label : object, optional
        The value of ``y`` that means failure, where the labels do not say.

    Examples
    --------
    >>> from ews.demo import generate_ratios
    >>> from ews.evaluation import auroc
    >>> from ews.models import LSTMClassifier
    >>> X, y = generate_ratios()
    >>> X["roa_lag4"] = X["roa"] + X.pop("noise") / 200
    >>> model = LSTMClassifier(units=8, steps=60).fit(X, y)
    >>> auroc(y, model.predict_pd(X)) > 0.8
    True
    >>> model.contributions(X.nsmallest(1, "equity_ratio")).iloc[0].idxmax()  # its main driver
    'equity_ratio'
    """

    output_weights_: np.ndarray

    def __init__(
        self,
        units: int = 50,
        winsorize: float | None = 0.05,
        *,
        steps: int = 200,
        random_state: int | None = 0,
        failure_label: Any = None,
    ) -> None:
        self.units = units
        self.winsorize = winsorize
        self.steps = steps
        self.random_state = random_state
        self.failure_label = failure_label

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Train the network.

        Parameters
        ----------
        X : DataFrame or array
            A row for each report, and a column for each ratio and each of its lags.
        y : array-like
            Each row's outcome: 1 for a failure and 0 for a survivor, or any two labels.
        sample_weight : array-like, optional
            Each row's weight. Whole numbers count as so many rows: see docs/python.md.

        Returns
        -------
        self
            The fitted model.
        """
        check_count("units", self.units)
        check_count("steps", self.steps)
        torch = import_extra("torch", "lstm")
        rows = self._standard_training_rows(_bridged(X), y, sample_weight)
        warn_if_unnamed(self, "none is read as the history of another")
        self.layout_ = _layout(rows.names)
        self._train(torch, rows)
        raw = np.column_stack([np.ones(len(rows.y)), self._output(rows.X)])
        intercept, slope = fit_logit(raw, rows.y, rows.weight, penalty=np.diag([0.0, 1.0])).coef
        self.intercept_ = float(intercept)
        self.output_weights_ = self.output_weights_ * slope
        self.baseline_ = self.intercept_ + float(self._output(np.zeros_like(rows.X[:1]))[0])
        return self

    def _failure_log_odds(self, X: ArrayLike) -> np.ndarray:
        return self._output(self._standard(_bridged(X))) + self.intercept_

    def contributions(self, X: ArrayLike) -> pd.DataFrame:
        """Each ratio's share of the log-odds over ``baseline_``, that of the average row.

        The ratios move from their means to their values one by one, in both orders. A ratio moves
        with its whole history, and its share stands in its newest column.

        Parameters
        ----------
        X : DataFrame or array
            The rows to score, with the model's columns.

        Returns
        -------
        DataFrame
            A term for each row and column of ``X``. A positive one raises the PD.
        """
        standard = self._standard(_bridged(X))
        parts = np.zeros_like(standard)
        for order in (self.layout_.T, self.layout_.T[::-1]):
            moved = np.zeros_like(standard)
            before = np.full(len(moved), self.baseline_ - self.intercept_)
            for history in order:
                moved[:, history] = standard[:, history]
                after = self._output(moved)
                parts[:, history[-1]] += (after - before) / 2
                before = after
        return self._frame(X, parts)

    def _train(self, torch: Any, rows: Training) -> None:
        random = np.random.default_rng(self.random_state)
        draws = [
            random.choice(len(side), (self.steps, count), p=side / side.sum())
            for side, count in (
                (rows.weight * rows.y, _FAILURES),
                (rows.weight * (1 - rows.y), _SURVIVORS),
            )
        ]
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(int(random.integers(2**31)))
            layer = torch.nn.LSTM(self.layout_.shape[1], int(self.units), batch_first=True)
            head = torch.nn.Linear(int(self.units), 1)
        torch.nn.init.constant_(head.bias, np.log(_FAILURES / _SURVIVORS))
        weights = [*layer.parameters(), head.weight]
        # The decay is about a unit normal prior, so it matters only where failures are few.
        decay = min(0.01, _FAILURES / (_FAILURES + _SURVIVORS) / float(rows.weight @ rows.y))
        groups = [{"params": weights, "weight_decay": decay}, {"params": [head.bias]}]
        optimiser = torch.optim.Adam(groups, lr=0.02)
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, int(self.steps))
        failed = torch.tensor([1.0] * _FAILURES + [0.0] * _SURVIVORS)
        for batch in np.hstack(draws):
            states, _ = layer(torch.from_numpy(rows.X[batch][:, self.layout_].astype(np.float32)))
            log_odds = head(states[:, -1])[:, 0]
            optimiser.zero_grad()
            torch.nn.functional.binary_cross_entropy_with_logits(log_odds, failed).backward()
            optimiser.step()
            schedule.step()
        inputs, recurrent, bias, second_bias, output = (
            each.detach().numpy().astype(np.float64) for each in weights
        )
        self.input_weights_, self.recurrent_weights_ = inputs.T.copy(), recurrent.T.copy()
        self.biases_, self.output_weights_ = bias + second_bias, output[0]

    def _output(self, standard: np.ndarray) -> np.ndarray:
        chunks = np.array_split(standard, 1 + len(standard) // _CHUNK)
        return np.concatenate([self._last_state(chunk) @ self.output_weights_ for chunk in chunks])

    def _last_state(self, standard: np.ndarray) -> np.ndarray:
        """torch's equations, with its order of gates. A sigmoid is (1 + tanh(x / 2)) / 2."""
        units = len(self.output_weights_)
        halves = np.repeat([0.5, 0.5, 1.0, 0.5], units)
        weights = np.vstack([self.input_weights_, self.recurrent_weights_, self.biases_]) * halves
        state, cell = np.zeros((2, len(standard), units))
        ones = np.ones((len(standard), 1))
        for columns in self.layout_:
            gates = np.hstack([standard[:, columns], state, ones]) @ weights
            admit, keep, news, show = np.split(np.tanh(gates, out=gates), 4, axis=1)
            cell = ((1 + keep) * cell + (1 + admit) * news) / 2
            state = (1 + show) * np.tanh(cell) / 2
        return state


def _histories(names: list[Any]) -> list[dict[int, int]]:
    """For each ratio, the position of its column at each lag."""
    found: dict[str, dict[int, int]] = {}
    for position, name in enumerate(map(str, names)):
        match = _LAGGED.fullmatch(name)
        ratio, lag = (match[1], int(match[2])) if match else (name, 0)
        found.setdefault(ratio, {})[lag] = position
    return list(found.values())


def _layout(names: list[str]) -> np.ndarray:
    """The column to read at each step (rows, oldest first) for each ratio: the nearest in time."""
    histories = _histories(names)
    lags = sorted({lag for history in histories for lag in history}, reverse=True)
    return np.array(
        [[each[min(each, key=lambda k: (abs(k - lag), k))] for each in histories] for lag in lags]
    )


def _bridged(X: Any) -> Any:
    if not isinstance(X, pd.DataFrame):
        return X
    X = X.copy()
    for history in _histories(list(X.columns)):
        positions = [history[lag] for lag in sorted(history)]
        for newer, older in itertools.pairwise(positions):
            X.isetitem(older, X.iloc[:, older].where(X.iloc[:, older].notna(), X.iloc[:, newer]))
    return X
