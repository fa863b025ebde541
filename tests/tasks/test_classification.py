import numpy as np

from rtlab.tasks import make_task
from rtlab.tasks.classification import Extremes
from tests.datamodules.tables import THREE_CLASSES


def test_a_threshold_belongs_to_the_faster_class():
    rt_ms = np.array([315, 315.1, 515, 515.1])
    extremes = Extremes("extremes", (315, 515))

    assert make_task(THREE_CLASSES).targets(rt_ms).tolist() == [0, 1, 1, 2]
    assert make_task(extremes).targets(rt_ms).tolist() == [0, -1, -1, 1]
