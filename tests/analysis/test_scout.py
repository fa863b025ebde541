"""The quick model of a search."""

import numpy as np

from rtlab.analysis.scout import Scout, scout_settings
from rtlab.cli.composing import Composer
from rtlab.models.contract import FitContext, Part


def test_it_follows_the_slope_within_people_and_not_that_between_them():
    rng = np.random.default_rng(0)
    people = np.repeat(np.arange(4), 50)
    state = rng.standard_normal(200)
    part = Part(
        (state + 10 * people)[:, None], 400 + 20 * state - 100 * people, np.ones(200), people
    )
    scout = Scout()
    scout.fit(part, part, FitContext.of(Composer().settings([])))
    slope_ms = np.diff(scout.predict(np.array([[0.0], [1.0]])))
    np.testing.assert_allclose(slope_ms, 20, rtol=0.01)


def test_it_leaves_covariances_to_the_model_and_can_be_turned_off():
    for word, is_used in [
        ("seed=0", True),
        ("model=ensemble", False),
        ("analysis.scout=false", False),
    ]:
        settings = Composer().settings(["analysis=channels_grow", word])
        assert (scout_settings(settings) is not None) == is_used
