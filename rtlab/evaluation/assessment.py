"""A model's test predictions, scored beside the baselines on the same trials."""

from dataclasses import dataclass

import pandas as pd

from rtlab.config.schema import Task
from rtlab.evaluation.metrics import interval, resample, score, score_subjects
from rtlab.evaluation.partial import residuals

_TRIAL_COLUMNS = ["subject", "recording", "onset_s", "rt_ms", "true_class"]


@dataclass
class Assessment:
    """`usable` counts the test trials that `r_partial` rests on."""

    frame: pd.DataFrame
    task: Task
    metrics: dict[str, float]
    subjects: pd.DataFrame
    baselines: list[str]
    best_baseline: str
    usable: int

    @property
    def yardstick(self) -> str:
        """The metric in which the model is set against the best baseline."""
        return "roc_auc" if self.task.classes else "rmse_ms"


def assess(
    frame: pd.DataFrame, baselines: dict[str, pd.DataFrame], task: Task, mutual: float
) -> Assessment:
    trials = frame[frame.columns.intersection(_TRIAL_COLUMNS)]
    frames = {"test": frame} | {
        f"baseline/{name}": trials.join(own) for name, own in baselines.items()
    }
    metrics, draws = dict[str, float](), {}
    for prefix, own in frames.items():
        metrics |= {
            f"{prefix}/{name}": value for name, value in score(own, task.classes, mutual).items()
        }
        draws[prefix] = resample(own, task.classes)
        for name, values in draws[prefix].items():
            metrics[f"{prefix}/{name}_low"], metrics[f"{prefix}/{name}_high"] = interval(values)
    yardstick, sign, gain = (
        ("roc_auc", 1, "test/gain_auc") if task.classes else ("rmse_ms", -1, "test/gain_ms")
    )
    best = max(baselines, key=lambda name: sign * metrics[f"baseline/{name}/{yardstick}"])
    metrics[gain] = sign * (metrics[f"test/{yardstick}"] - metrics[f"baseline/{best}/{yardstick}"])
    gains = sign * (draws["test"][yardstick] - draws[f"baseline/{best}"][yardstick])
    metrics[f"{gain}_low"], metrics[f"{gain}_high"] = interval(gains)
    if frame["hidden_state"].notna().all():
        oracle = trials.assign(predicted_ms=frame["hidden_state"], eeg_score=frame["hidden_state"])
        metrics["oracle/r_partial"] = score(
            oracle.join(frame[["fold", "wait_s", "previous_rt_ms"]]), ()
        )["r_partial"]
    subjects = score_subjects(frame, task.classes)
    subjects[f"history_{yardstick}"] = score_subjects(frames["baseline/history"], task.classes)[
        yardstick
    ]
    usable = sum(len(part.rows) for part in residuals(frame))
    return Assessment(frame, task, metrics, subjects, list(baselines), best, usable)
