import numpy as np
import pytest
from scipy.linalg import null_space, subspace_angles

from ews.models.bgeva.terms import build_design
from ews.models.bgeva.ubre import Penalty, Ubre


def design_of(X, dimension=10, weight=None):
    weight = np.ones(len(X)) if weight is None else weight
    return build_design(X, np.zeros(len(X)), weight, dict.fromkeys(range(X.shape[1]), dimension))


def test_the_basis_spans_the_thin_plate_regression_spline_of_wood_2003():
    rng = np.random.default_rng(0)
    x, new = rng.random(120), rng.uniform(0.1, 0.9, 50)
    size, vectors = np.linalg.eigh(np.abs(x[:, None] - x) ** 3)
    U = vectors[:, np.argsort(-np.abs(size))[:10]]
    Z = null_space(np.column_stack([np.ones(120), x]).T @ U)
    textbook = np.column_stack([np.ones(50), new, np.abs(new[:, None] - x) ** 3 @ U @ Z])
    ours = np.column_stack([np.ones(50), design_of(x[:, None]).terms[0].basis(new)])
    assert subspace_angles(textbook, ours).max() < 1e-6


def test_the_penalty_is_the_integral_of_the_squared_second_derivative():
    term = design_of(np.random.default_rng(1).gamma(2, size=(900, 1))).terms[0]
    grid = np.linspace(term.knots[0], term.knots[-1], 20_001)
    bend = np.diff(term.basis(grid), 2, axis=0)
    integral = bend.T @ bend
    assert integral / integral[1, 1] == pytest.approx(np.diag(term.roughness), rel=1e-3, abs=1e-2)


def test_columns_are_centred_and_orthonormal_even_with_heavy_tails_and_weights():
    rng = np.random.default_rng(2)
    weight = rng.integers(1, 5, 4000).astype(float)
    matrix = design_of(rng.lognormal(0, 3, (4000, 1)), 20, weight).matrix
    gram = matrix.T @ (matrix * weight[:, None]) / weight.sum()
    assert gram == pytest.approx(np.eye(len(gram)), abs=1e-7)


@pytest.mark.parametrize(("values", "width"), [(2, 1), (3, 1), (4, 3), (7, 6), (50, 9)])
def test_a_basis_is_no_larger_than_the_distinct_values_allow(values, width):
    assert design_of((np.arange(200.0) % values)[:, None]).matrix.shape[1] == 1 + width


def test_ubre_is_equation_6_and_its_derivatives_agree_with_finite_differences():
    rng = np.random.default_rng(3)
    design = design_of(rng.random((300, 2)))
    B, w, z = design.matrix, rng.random(300), rng.normal(size=300)
    H, b, penalty = B.T @ (B * w[:, None]), B.T @ (w * z), Penalty.of(design.terms)
    rho = np.array([0.5, -1.0])
    at = Ubre(H, b, penalty, rho, 1.4)
    hat = B @ np.linalg.solve(H + np.diag(penalty.diagonal(rho)), B.T * w)
    assert at.value + w @ z**2 == pytest.approx(w @ (z - hat @ z) ** 2 + 2.8 * np.trace(hat))

    gradient, hessian = at.derivatives()
    for index, step in enumerate(1e-5 * np.eye(2)):
        above, below = (Ubre(H, b, penalty, rho + d, 1.4) for d in (step, -step))
        assert gradient[index] == pytest.approx((above.value - below.value) / 2e-5, rel=1e-5)
        change = above.derivatives()[0] - below.derivatives()[0]
        assert hessian[index] == pytest.approx(change / 2e-5, rel=1e-4)
