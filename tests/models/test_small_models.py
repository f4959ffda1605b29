import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import boxcox1p
from sklearn.svm import SVC

from surrogate_plugins.models.adaptive import AdaptiveModel
from surrogate_plugins.models.additive import AdditiveModel
from surrogate_plugins.models.failure import FailureModel
from surrogate_plugins.models.metric import Metric
from surrogate_plugins.models.warp import Warp


def sample(count, n):
    return np.random.default_rng(count).random((count, n))


@settings(derandomize=True, max_examples=30, deadline=None, database=None)
@given(st.sampled_from([0, 0.25, 1, 2]), st.floats(0.03, 30), st.floats(-9, 9))
def test_the_warp_is_box_cox_in_any_units_and_can_be_undone(power, offset, exponent):
    Y = np.exp(3 * sample(20, 1)) * 10**exponent
    warp = Warp.for_data(Y, np.array([power]), np.array([offset]))
    expected = boxcox1p((Y - Y.min()) / (offset * (np.sort(Y, axis=0)[5] - Y.min())), power)
    assert warp(Y) == pytest.approx(expected / expected.max())
    assert warp.inverse(warp(Y - Y.mean())) == pytest.approx(Y - Y.mean(), abs=1e-9 * Y.max())


def test_the_failure_model_agrees_with_a_hard_margin_svc():
    U, Q = sample(60, 2), sample(200, 2)
    ok = np.linalg.norm(U - 0.8, axis=1) > 0.45
    model = FailureModel(U, ok)
    theirs = SVC(C=1e9, kernel=model._kernel, tol=1e-6).fit(U, ok)
    assert model.margin(Q) == pytest.approx(theirs.decision_function(Q), rel=0.03, abs=0.1)
    h = 1e-5 * np.eye(2)
    differences = (model.margin(Q[0] + h) - model.margin(Q[0] - h)) / 2e-5
    assert model.margin_and_slope(Q[0])[1] == pytest.approx(differences, rel=1e-4)


def test_the_failure_model_keeps_both_classes_of_a_long_run():
    U = sample(2000, 2)
    success = FailureModel(U, U[:, 0] < 0.7).success(np.array([[0.65, 0.5], [0.75, 0.5]]))
    assert success.round(2).tolist() == [1, 0]


def test_the_additive_model_recovers_known_curves_whatever_the_batches():
    def f(U):
        return np.cos(9 * np.pi * U[..., 0]) + 4 * (U[..., 1] - 0.3) ** 2

    U, u, targets = sample(150, 2), np.array([0.5, 0.5]), sample(2, 9)
    whole, stepwise = AdditiveModel(2, 12), AdditiveModel(2, 12)
    whole.add(U, f(U))
    for part in np.array_split(U, 30):
        stepwise.add(part, f(part))
    moved = np.where(np.eye(2, dtype=bool)[:, None, :], targets[..., None], u)
    assert whole.changes(u, targets)[0] == pytest.approx(f(moved) - f(u), abs=0.01)
    assert stepwise.changes(u, targets)[0] == pytest.approx(whole.changes(u, targets)[0], abs=1e-4)


def test_the_metric_learns_a_rotated_valley():
    across = np.array([1, -2, 0.5]) / np.linalg.norm([1, -2, 0.5])
    V = sample(40, 3) - 0.5
    Y = np.log1p((V**2).sum(axis=1) + 25 * (V @ across) ** 2)[:, None] ** 1.3
    model = AdaptiveModel(Metric.round(3, full=True), 1, np.random.default_rng(0))
    for _ in range(60):
        model.fit(V, Y, np.zeros(3))
    stretches, axes = np.linalg.eigh(model.metric.matrix)
    assert abs(axes[:, -1] @ across) > 0.999
    assert stretches[-1] / stretches[0] == pytest.approx(np.sqrt(26), rel=0.15)
