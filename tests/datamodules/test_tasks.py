import numpy as np

from rtlab.config.fitting import Task
from rtlab.datamodules.tasks import targets
from tests.datamodules.tables import THREE_CLASSES


def test_a_threshold_belongs_to_the_faster_class():
    rt_ms = np.array([315, 315.1, 515, 515.1])
    extremes = Task("extremes", (315, 515))

    assert targets(rt_ms, THREE_CLASSES).tolist() == [0, 1, 1, 2]
    assert targets(rt_ms, extremes).tolist() == [0, -1, -1, 1]
