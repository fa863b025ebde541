"""Score fitted pipelines, and publish the result. Training and evaluation share this."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from rtlab import console
from rtlab.commands.steps.data import data_metrics
from rtlab.commands.steps.folder import RunFolder
from rtlab.config.parse import flatten, plain
from rtlab.config.schema import RESULT_KEYS, Training
from rtlab.evaluation.assessment import Assessment, assess
from rtlab.evaluation.baselines import Baselines
from rtlab.evaluation.frames import scored_frame
from rtlab.evaluation.protocol import Protocol
from rtlab.evaluation.verdict import Verdict, judge
from rtlab.predictor.pipeline import Pipeline
from rtlab.reporting.page import write_csv, write_page
from rtlab.reporting.result_figures import Curves
from rtlab.reporting.result_page import result_page, score_table
from rtlab.representations.dataset import Dataset
from rtlab.tracking.run import Run

_KEY_COLUMNS = ["subject", "recording", "trial", "onset_s", "rt_ms", "fold"]


@dataclass
class Outcome:
    """The test predictions of a run, gathered fold by fold. `split` is "" for other recordings than the training's."""

    dataset: Dataset
    settings: Training
    split: str
    columns: list[str] = field(default_factory=list)
    frames: list[pd.DataFrame] = field(default_factory=list)
    baselines: list[dict[str, pd.DataFrame]] = field(default_factory=list)

    def add(self, pipeline: Pipeline, baselines: Baselines, rows: np.ndarray) -> pd.DataFrame:
        table, task, limits = (
            self.dataset.table,
            self.settings.task,
            self.settings.data.rt_limits_ms,
        )
        predicted = pipeline.predict(self.dataset.windows, table, rows)
        self.frames.append(scored_frame(table, predicted, task, limits, len(self.frames) + 1))
        self.baselines.append(
            baselines.predict(table, rows, task, limits, self.split in ("chronological", "pooled"))
        )
        self.columns = _KEY_COLUMNS + ["true_class"] * bool(task.classes) + pipeline.columns
        return self.frames[-1]

    def conclude(self, metrics: dict[str, float]) -> tuple[Assessment, Verdict]:
        settings = self.settings
        baselines = {
            name: pd.concat([own[name] for own in self.baselines]) for name in self.baselines[0]
        }
        crossed = len(self.frames) > 1 and self.split != "chronological"
        mutual = 1 - settings.split.val_fraction if crossed else 0
        result = assess(pd.concat(self.frames).sort_index(), baselines, settings.task, mutual)
        result.metrics |= (
            {"test/trials": len(result.frame)} | metrics | data_metrics(self.dataset.trials)
        )
        return result, judge(result, Protocol.of(settings, self.split))

    def predictions(self, result: Assessment) -> pd.DataFrame:
        return result.frame[self.columns].reset_index(drop=True)

    def write(
        self,
        folder: Path,
        result: Assessment,
        verdict: Verdict,
        curves: Sequence[Curves],
        command: str,
    ) -> None:
        write_csv(self.predictions(result), folder / "predictions.csv")
        write_csv(result.subjects, folder / "subjects.csv")
        write_page(
            result_page(result, verdict, self.dataset, self.settings, self.split, curves, command),
            folder,
        )


def params(settings: Training) -> dict[str, object]:
    """The settings as MLflow shows them: `model` and `task` by name, and the simulator's only where it ran."""
    values = flatten(plain(settings, RESULT_KEYS))
    unused = (
        "model.tasks",
        "model.datamodules",
        *(["data.simulate."] if settings.data.path else []),
    )
    return {
        key.removesuffix(".name"): value
        for key, value in values.items()
        if not key.startswith(unused)
    }


def publish(run: Run, folder: RunFolder, metrics: dict[str, float], verdict: Verdict) -> None:
    run.log(metrics)
    run.note(str(verdict))
    run.describe(tags={"verdict": verdict.headline, "output_dir": folder.path})
    run.upload(folder.files())


def say_verdict(verdict: Verdict) -> None:
    console.say(
        verdict.headline, {"yes": "bold green", "no": "bold"}.get(verdict.tone, "bold yellow")
    )
    for text in verdict.findings:
        console.say(text)
    for text in verdict.cautions:
        console.say(f"Caution: {text}", "yellow")


def say_result(result: Assessment, verdict: Verdict, folder: RunFolder) -> None:
    table = score_table(result, intervals=False)
    console.table(table.header, table.rows)
    say_verdict(verdict)
    console.say(f"\nReport: {folder.path / 'report.html'}")
