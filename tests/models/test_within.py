"""Classical models learn what varies within a recording, and not what differs between them."""

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

from rtlab.config.fitting import Trainer
from rtlab.models.contract import FitContext, Part, make_model

PEOPLE, TRIALS = 20, 200
RIDGE = {"_target_": "sklearn.linear_model.Ridge"}


def simpsons_paradox(seed, classes=0):
    """Within a person a higher input slows the response. People with a higher one are faster."""
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(PEOPLE), TRIALS)
    person = rng.normal(size=PEOPLE)[groups]
    trial = rng.normal(size=len(groups))
    rt_ms = 450 - 100 * person + 25 * trial + rng.normal(0, 50, len(groups))
    y = (rt_ms > 450).astype(int) if classes else rt_ms
    return Part((person + trial)[:, None].astype(np.float32), y, np.ones(len(y)), groups)


def slope_sign(settings, classes, within):
    model = make_model(settings)
    context = FitContext(classes, trainer=Trainer(within_recordings=within))
    model.fit(simpsons_paradox(0, classes), simpsons_paradox(1, classes), context)
    low, high = model.predict(np.array([[-1], [1]], np.float32)).reshape(2, -1)[:, -1]
    return np.sign(high - low)


@pytest.mark.parametrize(
    ("name", "arguments", "classes"),
    [
        ("Linear", {}, 0),
        ("Ridge", {}, 0),
        ("Ridge", {}, 2),
        ("SGD", {}, 2),
        ("SVM", {}, 0),
        ("Tree", {"max_depth": 2}, 0),
        ("Tree", {"max_depth": 2}, 2),
        ("Estimator", {"estimator": RIDGE}, 0),
    ],
)
def test_a_model_follows_the_relation_within_people(name, arguments, classes):
    settings = {"_target_": f"rtlab.models.{name}", **arguments}
    assert slope_sign(settings, classes, within=True) == 1
    assert slope_sign(settings, classes, within=False) == -1


def test_least_squares_is_the_fixed_effects_estimator():
    train = simpsons_paradox(0)
    model = make_model({"_target_": "rtlab.models.Linear"})
    model.fit(train, train, FitContext())

    with_indicators = np.hstack([train.x, np.eye(PEOPLE)[train.groups]])
    expected = LinearRegression().fit(with_indicators, train.y).coef_[0]
    assert model.save()["weights"].item() == pytest.approx(expected, rel=0.01)
