"""Tables of trials to split."""

import numpy as np
import pandas as pd

from rtlab.config.fitting import TaskSettings

THREE_CLASSES = TaskSettings("three_class", (315, 515))


def trial_table(trials_by_subject, seed=0):
    """Subjects s0, s1, ... with skewed RTs, in recordings of 25 trials. A tenth are dropped."""
    rng = np.random.default_rng(seed)
    subjects = [f"s{number}" for number in range(len(trials_by_subject))]
    table = pd.DataFrame({"subject": np.repeat(subjects, trials_by_subject)})
    table["rt_ms"] = 200 + rng.gamma(3, 70, len(table))
    recording_number = table.groupby("subject").cumcount() // 25
    table["recording"] = table["subject"] + recording_number.astype(str)
    is_dropped = rng.random(len(table)) < 0.1
    table["dropped"] = np.where(is_dropped, "too slow", "")
    return table
