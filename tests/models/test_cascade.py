"""How the cascade decides."""

import numpy as np

from rtlab.models import Cascade


def test_the_cascade_routes_rather_than_takes_the_largest():
    probabilities = np.array(
        [
            [0.31, 0.29, 0.4],  # slow is the likeliest, but under one half
            [0.1, 0.3, 0.6],
            [0.2, 0.5, 0.3],
        ]
    )
    assert Cascade().decide(probabilities).tolist() == [0, 2, 1]
