import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

from rtlab.config.fitting import TaskSettings
from rtlab.tasks import make_task
from rtlab.tasks.lapse import alarm_curve, alarm_metrics
from rtlab.tasks.sums import Samples


def test_alarms_are_scored_as_scikit_learn_scores_the_lapses():
    rng = np.random.default_rng(0)
    p_lapse = rng.beta(1, 4, 900).round(2)
    is_lapse = rng.random(900) < p_lapse
    is_alarm = p_lapse > 0.2
    called = np.where(is_alarm, "lapse", "ok")
    # 900 trials of 2 s are half an hour.
    frame = pd.DataFrame(
        {"lapse": is_lapse * 1.0, "p_lapse": p_lapse, "predicted_class": called, "pace_s": 2.0}
    )

    scores = {name: each[0] for name, each in alarm_metrics(frame, Samples.of_all(900)).items()}
    assert scores == pytest.approx(
        {
            "precision": metrics.precision_score(is_lapse, is_alarm),
            "recall": metrics.recall_score(is_lapse, is_alarm),
            "f1": metrics.f1_score(is_lapse, is_alarm),
            "brier": metrics.brier_score_loss(is_lapse, p_lapse),
            "false_alarms_per_hour": 2 * np.sum(is_alarm & ~is_lapse),
        }
    )

    false_share, recall, _ = metrics.roc_curve(is_lapse, p_lapse, drop_intermediate=False)
    curve = alarm_curve(frame)
    assert curve["recall"].to_numpy() == pytest.approx(recall[1:])
    per_hour = 2 * np.sum(~is_lapse) * false_share[1:]
    assert curve["false_alarms_per_hour"].to_numpy() == pytest.approx(per_hour)


@pytest.mark.parametrize(("share", "commonest"), [(0.1, "ok"), (0.7, "lapse")])
def test_the_constant_baseline_predicts_the_commonest_class(share, commonest):
    mean = [1 - share, share]
    task = make_task(TaskSettings("lapse"), {})
    columns = task.baseline_predictions(np.tile(mean, (3, 1)), mean)
    assert list(columns["predicted_class"]) == [commonest] * 3
