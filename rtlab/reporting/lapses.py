"""What a model of `task=lapse` would be worth as an alarm."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rtlab.evaluation.assessment import Assessment
from rtlab.reporting.calibration_figure import calibration_figure
from rtlab.reporting.canvas import BLUE, GREY, ORANGE, Chart, add_legend, new_figure, set_labels
from rtlab.reporting.page import Section
from rtlab.tasks.lapse import alarm_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_THRESHOLDS = 500  # more show nothing new
_PER_HOUR = "false_alarms_per_hour"
_PER_TRIALS = "false_alarms_per_100_trials"
_COST_LABELS = {_PER_HOUR: "False alarms an hour", _PER_TRIALS: "False alarms in 100 trials"}


def lapse_section(assessment: Assessment) -> Section:
    """Lapses caught against false alarms, and the calibration."""
    frame = assessment.frame
    text = [
        f"{frame['lapse'].mean():.1%} of the test trials were lapses "
        f"({assessment.task.definition}). Over all test trials, the probability of a "
        f"lapse averaged {frame['p_lapse'].mean():.1%}.",
        "Each curve runs through every threshold on it. The dot is the model's own alarm, "
        "set without the test trials: at the share of lapses in training. A threshold "
        "picked from this curve has seen the test trials, and needs new ones to be judged on.",
    ]
    if frame["pace_s"].isna().all():
        text.append("These data do not say how long a trial takes, so there is no rate an hour.")
    else:
        text.append("An hour is one of trials at their usual pace, with one prediction a trial.")
    figures = {
        "lapse_alarms": alarm_figure(frame, assessment.history_frame),
        "lapse_calibration": calibration_figure(
            frame["p_lapse"].to_numpy(), frame["lapse"].to_numpy(bool)
        ),
    }
    return Section("Can it warn of a lapse?", text, figures)


def alarm_figure(frame: pd.DataFrame, history_frame: pd.DataFrame) -> Chart:
    """For the model and the `history` baseline: lapses caught against their cost."""
    curves = {
        "model": _thinned(alarm_curve(frame)),
        "history": _thinned(alarm_curve(history_frame)),
    }
    cost = _PER_HOUR if frame["pace_s"].notna().any() else _PER_TRIALS
    # With its calls as scores, the curve's first threshold is the model's own alarm.
    is_alarm = frame["predicted_class"] == "lapse"
    own_alarm = alarm_curve(frame.assign(p_lapse=is_alarm)).query("threshold")

    figure, (cost_axis, precision_axis) = new_figure(2, height_in=3.8)
    for name, label, colour in (
        ("model", "model", BLUE),
        ("history", "earlier trials (no EEG)", ORANGE),
    ):
        curve = curves[name]
        from_zero = np.insert(curve[[cost, "recall"]].to_numpy(), 0, 0, axis=0)
        cost_axis.plot(*from_zero.T, color=colour, label=label)
        precision_axis.plot(curve["recall"], curve["precision"], color=colour)

    all_alarms = curves["model"].iloc[-1]
    _draw_random_alarms(cost_axis, [0, all_alarms[cost]], [0, 1])
    _draw_random_alarms(precision_axis, [0, 1], [all_alarms["precision"]] * 2)
    cost_axis.plot(own_alarm[cost], own_alarm["recall"], "o", color=BLUE, label="its own alarm")
    precision_axis.plot(own_alarm["recall"], own_alarm["precision"], "o", color=BLUE)

    caught = "Share of lapses caught (recall)"
    set_labels(cost_axis, _COST_LABELS[cost], caught, "Higher is better")
    set_labels(precision_axis, caught, "Share of alarms that are right (precision)")
    precision_axis.set_ylim(0, 1.02)
    add_legend(cost_axis, loc="lower right")
    return Chart(figure, pd.concat(curves, names=["predictor"]).reset_index("predictor"))


def _thinned(curve: pd.DataFrame) -> pd.DataFrame:
    rows = np.linspace(0, len(curve) - 1, _MAX_THRESHOLDS).round().astype(int)
    return curve.iloc[np.unique(rows)]


def _draw_random_alarms(axis: Axes, x: list[float], y: list[float]) -> None:
    axis.plot(x, y, "--", color=GREY, linewidth=1, label="alarms at random")
