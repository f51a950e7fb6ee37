"""The six models on finished rows: capped, complete, and scaled to [0, 1].

Each has ``fit(X, y)`` and ``log_odds(X)``. Those whose log-odds are a sum have ``terms(X)``.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol, Self

import numpy as np
from scipy.special import chdtrc, logit
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics.pairwise import pairwise_kernels
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC

from ews.models.checks import ModelWarning
from ews.models.forests.conditional import ConditionalInferenceForest
from ews.models.forests.sampling import folds
from ews.models.forests.trees import Trees
from ews.models.logit import LogitFit, fit_logit, fit_sound_logit, inverse

# scikit-learn sorts at every node. With these two limits a tree grows about five times as fast.
_TREE_ROWS = 4000
_DISTINCT_VALUES = 256
_KERNEL_ROWS = 512
_SUREST = 1e-12


class Learner(Protocol):
    def fit(self, X: np.ndarray, y: np.ndarray) -> Self: ...

    def log_odds(self, X: np.ndarray) -> np.ndarray: ...


@dataclass
class StepwiseLogit:
    """Drops the variable with the highest p-value until none is above ``most_p``.

    Of the ``rivals`` (column positions) only the one that gives the lower AIC is offered.
    """

    most_p: float = 0.15
    rivals: Sequence[int] = ()
    used: list[int] = field(init=False)
    coef: np.ndarray = field(init=False)
    intercept: float = field(init=False)
    centre: np.ndarray = field(init=False)

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        others = [column for column in range(X.shape[1]) if column not in self.rivals]
        offers = [[rival, *others] for rival in self.rivals] or [others]
        _, self.used = min(self._eliminate(X, y, offer) for offer in offers)
        self.coef, self.centre = np.zeros(X.shape[1]), X.mean(axis=0)
        self.intercept, self.coef[self.used] = self._estimate(X[:, self.used], y)
        return self

    def log_odds(self, X: np.ndarray) -> np.ndarray:
        return self.intercept + X @ self.coef

    def terms(self, X: np.ndarray) -> np.ndarray:
        return (X - self.centre) * self.coef

    def _estimate(self, X: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
        coef = fit_sound_logit(with_ones(X), y).coef
        return float(coef[0]), coef[1:]

    def _eliminate(self, X: np.ndarray, y: np.ndarray, used: list[int]) -> tuple[float, list[int]]:
        """The AIC of the last model, and its columns."""
        while True:
            design = with_ones(X[:, used])
            fit = fit_logit(design, y)
            if fit.separated:
                # Under separation every plain p-value is near 1, the best variable's too.
                fit = fit_logit(design, y, penalty=np.diag([0] + [0.01] * len(used)))
            p_values = wald(fit)[1][1:]
            if len(used) == 1 or p_values.max() <= self.most_p:
                return fit.deviance + 2 * design.shape[1], used
            used = np.delete(used, p_values.argmax()).tolist()


class Discriminant(StepwiseLogit):
    """Linear discriminant analysis on the variables that the stepwise logit keeps."""

    def _estimate(self, X: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
        fitted = LinearDiscriminantAnalysis(solver="lsqr").fit(X, y)
        return float(fitted.intercept_[0]), fitted.coef_[0]


@dataclass
class RandomForest:
    """scikit-learn's forest, kept as flat arrays. ``purity`` is each variable's Gini importance."""

    n_trees: int
    seed: int | None
    max_features: int
    min_samples_leaf: int = 5
    trees: Trees = field(init=False)
    purity: np.ndarray = field(init=False)

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        forest = RandomForestClassifier(
            self.n_trees,
            max_features=min(self.max_features, X.shape[1]),
            min_samples_leaf=self.min_samples_leaf,
            max_samples=min(len(X), _TREE_ROWS),
            random_state=self.seed,
        ).fit(np.column_stack([_coarsened(column) for column in X.T]), y)
        self.trees = Trees.joined([Trees.of_cart(tree.tree_) for tree in forest.estimators_])
        self.purity = forest.feature_importances_
        return self

    def log_odds(self, X: np.ndarray) -> np.ndarray:
        return self.trees.log_odds(X.astype(np.float32))

    def terms(self, X: np.ndarray) -> np.ndarray:
        return self.trees.log_odds_terms(X.astype(np.float32))


@dataclass
class ConditionalForest:
    n_trees: int
    seed: int | None
    max_features: int
    alpha: float = 1.0
    trees: Trees = field(init=False)

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        forest = ConditionalInferenceForest(
            n_estimators=self.n_trees,
            max_features=self.max_features,
            alpha=self.alpha,
            random_state=self.seed,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ModelWarning)  # the caller has checked these rows
            self.trees = forest.fit(X, y).trees_
        return self

    def log_odds(self, X: np.ndarray) -> np.ndarray:
        return self.trees.log_odds(X)

    def terms(self, X: np.ndarray) -> np.ndarray:
        return self.trees.log_odds_terms(X)


@dataclass
class SupportVectors:
    """A soft-margin machine on standardised rows, with Platt's scaling of held-out margins.

    The kernel's γ is ``gamma`` over the number of variables.
    """

    kernel: str = "rbf"
    cost: float = 1.0
    gamma: float = 1.0
    centre: np.ndarray = field(init=False)
    spread: np.ndarray = field(init=False)
    machine: tuple[np.ndarray, np.ndarray, float] = field(init=False)
    platt: np.ndarray = field(init=False)

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.centre, self.spread = X.mean(axis=0), np.where(X.std(axis=0) > 0, X.std(axis=0), 1)
        scores = (X - self.centre) / self.spread
        self.machine = self._solve(scores, y)
        splits = folds(y, 2)
        margin = np.empty(len(y)) if splits else self._margin(self.machine, scores)
        for train, test in splits:
            margin[test] = self._margin(self._solve(scores[train], y[train]), scores[test])
        self.platt = fit_logit(with_ones(margin), y, penalty=np.diag([0, 0.1])).coef
        return self

    def log_odds(self, X: np.ndarray) -> np.ndarray:
        margin = self._margin(self.machine, (X - self.centre) / self.spread)
        return self.platt[0] + self.platt[1] * margin

    def _options(self, X: np.ndarray) -> dict[str, float]:
        return {
            "gamma": self.gamma / X.shape[1],
            "degree": 3,
            "coef0": float(self.kernel == "poly"),
        }

    def _solve(self, X: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        solved = SVC(kernel=self.kernel, C=self.cost, **self._options(X)).fit(X, y)
        return solved.support_vectors_, solved.dual_coef_[0], float(solved.intercept_[0])

    def _margin(self, machine: tuple[np.ndarray, np.ndarray, float], X: np.ndarray) -> np.ndarray:
        """libsvm's decision function as matrix products, which are several times quicker."""
        vectors, weights, offset = machine
        options = self._options(X)
        blocks = (X[start : start + _KERNEL_ROWS] for start in range(0, len(X), _KERNEL_ROWS))
        kernels = (
            pairwise_kernels(block, vectors, self.kernel, filter_params=True, **options)
            for block in blocks
        )
        return offset + np.concatenate([kernel @ weights for kernel in kernels])


@dataclass
class NeuralNetwork:
    """A perceptron with sigmoid units, trained by L-BFGS for at most ``steps`` steps."""

    seed: int | None
    layers: Sequence[int] = (8, 4)
    decay: float = 0.01
    steps: int = 200
    centre: np.ndarray = field(init=False)
    network: MLPClassifier = field(init=False)

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.centre = X.mean(axis=0)
        self.network = MLPClassifier(
            tuple(self.layers),
            activation="logistic",
            solver="lbfgs",
            alpha=self.decay,
            max_iter=self.steps,
            # A deep sigmoid network starts on a plateau, where the default would stop at once.
            tol=1e-8,
            random_state=self.seed,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the limit is early stopping
            self.network.fit(X - self.centre, y)
        return self

    def log_odds(self, X: np.ndarray) -> np.ndarray:
        return logit(self.network.predict_proba(X - self.centre)[:, 1].clip(_SUREST, 1 - _SUREST))


def _coarsened(column: np.ndarray) -> np.ndarray:
    """Each value replaced by the mean of its quantile group."""
    edges = np.quantile(column, np.linspace(0, 1, _DISTINCT_VALUES + 1)[1:-1])
    # Searching from both sides gives a much repeated value a group of its own.
    group = np.searchsorted(edges, column, "left") + np.searchsorted(edges, column, "right")
    return np.bincount(group, column)[group] / np.bincount(group)[group]


def with_ones(X: np.ndarray) -> np.ndarray:
    return np.asfortranarray(np.column_stack([np.ones(len(X)), X]))


def wald(fit: LogitFit) -> tuple[np.ndarray, np.ndarray]:
    """The standard errors and p-values of a logit's coefficients."""
    variance = inverse(fit.information).diagonal()
    return np.sqrt(variance), chdtrc(1, fit.coef**2 / np.where(variance > 0, variance, np.inf))
