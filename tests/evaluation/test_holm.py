import numpy as np

from rtlab.evaluation.holm import holm


def test_p_values_are_adjusted_in_steps_and_nan_does_not_count():
    adjusted = holm(np.array([0.04, np.nan, 0.01, 0.03]))
    np.testing.assert_allclose(adjusted, [0.06, np.nan, 0.03, 0.06])
