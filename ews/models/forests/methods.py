"""The paper's six models, each with the settings that its search tries."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ews.models.forests import learners

__all__ = ["METHODS", "Context", "Method"]

Settings = dict[str, Any]


@dataclass(frozen=True)
class Context:
    """What a learner may need besides its settings. ``rivals`` are the capital ratios' columns."""

    n_trees: int
    seed: int | None
    rivals: Sequence[int]


@dataclass(frozen=True)
class Method:
    """``short`` is the paper's name. ``grid`` takes the number of variables."""

    short: str
    title: str
    build: Callable[[Context, Mapping[str, Any]], learners.Learner]
    grid: Callable[[int], list[Settings]]
    n_trees: int = 0
    additive: bool = True


def _variables_per_split(width: int) -> list[int]:
    """Breiman's three: the square root of the number of variables, its half and its double."""
    return sorted({min(max(round(k * math.sqrt(width)), 1), width) for k in (0.5, 1, 2)})


def _forest_grid(width: int) -> list[Settings]:
    tried = _variables_per_split(width)
    return [{"max_features": m, "min_samples_leaf": leaf} for m in tried for leaf in (1, 5)]


def _conditional_grid(width: int) -> list[Settings]:
    tried = _variables_per_split(width)
    return [{"max_features": m, "alpha": alpha} for m in tried for alpha in (0.05, 1.0)]


def _kernel_grid(width: int) -> list[Settings]:
    radial = [("rbf", cost, gamma) for cost in (0.3, 1.0, 3.0, 10.0) for gamma in (0.1, 0.3, 1.0)]
    others = [
        (kernel, cost, gamma)
        for kernel, gamma in (("linear", 1.0), ("poly", 0.3), ("sigmoid", 0.1))
        for cost in (0.1, 1.0)
    ]
    return [dict(zip(("kernel", "cost", "gamma"), each, strict=True)) for each in radial + others]


def _network_grid(width: int) -> list[Settings]:
    shapes = ((2,), (5,), (10,), (5, 2), (10, 5), (10, 5, 2))
    return [{"layers": layers, "decay": decay} for layers in shapes for decay in (0.01, 0.1)]


METHODS = {
    "logit": Method(
        "Logit",
        "stepwise logit",
        lambda context, settings: learners.StepwiseLogit(rivals=context.rivals, **settings),
        lambda width: [{"most_p": 0.15}],
    ),
    "lda": Method(
        "LDA",
        "linear discriminant analysis",
        lambda context, settings: learners.Discriminant(rivals=context.rivals, **settings),
        lambda width: [{"most_p": 0.15}],
    ),
    "forest": Method(
        "RF",
        "random forest",
        lambda context, settings: learners.RandomForest(context.n_trees, context.seed, **settings),
        _forest_grid,
        n_trees=650,
    ),
    "svm": Method(
        "SVM",
        "support vector machine",
        lambda context, settings: learners.SupportVectors(**settings),
        _kernel_grid,
        additive=False,
    ),
    "network": Method(
        "NN",
        "neural network",
        lambda context, settings: learners.NeuralNetwork(context.seed, **settings),
        _network_grid,
        additive=False,
    ),
    "cforest": Method(
        "CRF",
        "conditional inference forest",
        lambda context, settings: learners.ConditionalForest(
            context.n_trees, context.seed, **settings
        ),
        _conditional_grid,
        n_trees=500,
    ),
}
