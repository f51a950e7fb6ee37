"""The fractional polynomial search with no shortcut: every candidate is a statsmodels GLM.

It shares no code with ews. The benchmark times it, and the tests compare answers with it.
"""

import itertools

import numpy as np
import statsmodels.api as sm
from scipy.stats import chi2

POWERS = (-2, -1, -0.5, 0, 0.5, 1, 2, 3)


def columns_of(x, powers):
    columns = [np.log(x) if power == 0 else x**power for power in powers]
    if len(powers) == 2 and powers[0] == powers[1]:
        columns[1] = columns[0] * np.log(x)
    return columns


def glm(X, y, powers, weight=None):
    columns = [term for name in X for term in columns_of(X[name].to_numpy(), powers[name])]
    design = np.column_stack([np.ones(len(y)), *columns])
    return sm.GLM(np.asarray(y), design, sm.families.Binomial(), freq_weights=weight).fit()


def plain_search(X, y, weight=None, *, select=0.05, alpha=0.05, degree=2, forced=(), linear=()):
    """The powers of a frame's positive columns, and the final fit."""
    powers = dict.fromkeys(X, (1,))

    def deviance(name, candidate):
        return glm(X, y, powers | {name: candidate}, weight).deviance

    def best(name, size):
        candidates = itertools.combinations_with_replacement(POWERS, size)
        return min((deviance(name, candidate), candidate) for candidate in candidates)

    def closed_test(name):
        steps = [(deviance(name, ()), ()), (deviance(name, (1,)), (1,))]
        if name not in linear and X[name].nunique() > 2:
            steps += [best(name, size) for size in range(1, degree + 1)]
        freedom = [0, 1, 2, 4][: len(steps)]
        levels = [1 if name in forced else select, alpha, alpha]
        for (loss, candidate), used, level in zip(steps[:-1], freedom, levels, strict=False):
            if chi2.sf(loss - steps[-1][0], freedom[-1] - used) > level:
                return candidate
        return steps[-1][1]

    full = glm(X, y, powers, weight).deviance
    order = sorted(X, key=lambda name: chi2.sf(deviance(name, ()) - full, 1))
    seen = {}
    for _ in range(20):
        for name in order:
            others = [powers[other] for other in order if other != name]
            # Like R, skip a column whose companions are as they were at its last turn.
            if seen.get(name) != others:
                seen[name], powers[name] = others, closed_test(name)
    return powers, glm(X, y, powers, weight)
