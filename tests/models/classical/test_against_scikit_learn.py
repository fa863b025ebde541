"""The models that are kept as plain arrays predict as scikit-learn's own do."""

import numpy as np
import pytest
from sklearn import linear_model, svm

from rtlab import models
from rtlab.models.classical.ridge import ridge_path
from rtlab.models.contract import FitContext
from tests.models.random_parts import random_parts

SHAPE = (12,)


@pytest.mark.parametrize("classes", [0, 3])
@pytest.mark.parametrize("model_class", [models.RandomForest, models.ExtraTrees, models.Tree])
def test_trees(model_class, classes):
    train, val = random_parts(SHAPE, classes)
    model = model_class(n_estimators=7, min_samples_leaf=2)
    model.fit(train, val, FitContext(classes))

    peer = model.estimator(classes, 0).fit(train.x, train.y)
    expected = peer.predict_proba(val.x) if classes else peer.predict(val.x)
    np.testing.assert_allclose(model.predict(val.x), expected, rtol=1e-6)


def test_support_vector_regression():
    train, val = random_parts(SHAPE)
    model = models.SVM()
    model.fit(train, val, FitContext())

    mean_ms = train.y.mean()
    sd_ms = train.y.std()
    peer = svm.SVR().fit(train.x, (train.y - mean_ms) / sd_ms)
    expected_ms = peer.predict(val.x) * sd_ms + mean_ms
    np.testing.assert_allclose(model.predict(val.x), expected_ms, atol=0.3)


def test_support_vector_classification():
    train, val = random_parts(SHAPE, classes=2)
    model = models.SVM()
    model.fit(train, val, FitContext(classes=2))

    peer = svm.SVC().fit(train.x, train.y)
    called = model.predict(val.x).argmax(axis=1)
    np.testing.assert_array_equal(called, peer.predict(val.x))


@pytest.mark.parametrize(
    ("model", "peer"),
    [
        (models.Linear(), linear_model.LinearRegression()),
        (models.Ridge(30), linear_model.Ridge(30)),
    ],
    ids=["linear", "ridge"],
)
def test_linear_regressions(model, peer):
    train, val = random_parts(SHAPE)
    model.fit(train, val, FitContext())
    peer.fit(train.x, train.y)
    np.testing.assert_allclose(model.predict(val.x), peer.predict(val.x), atol=0.01)


@pytest.mark.parametrize("shape", [(40, 7), (7, 40)])
def test_a_weighted_ridge_path_is_scikit_learns(shape):
    rng = np.random.default_rng(0)
    x = rng.normal(3, 1, shape)
    y = rng.normal(400, 50, (len(x), 2))
    trial_weights = rng.uniform(0.2, 2, len(x))
    alphas = np.array([0.1, 30])
    weights, biases = ridge_path(x, y, trial_weights, alphas)
    for index, alpha in enumerate(alphas):
        expected = linear_model.Ridge(alpha).fit(x, y, trial_weights)
        np.testing.assert_allclose(weights[:, index], expected.coef_.T)
        np.testing.assert_allclose(biases[index], expected.intercept_)
