"""What `rtlab.train` and `rtlab.score` return."""

import html
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from rtlab.predictor.predictor import Predictor

# What a Result shows of its metrics, where it has them.
_SHOWN_METRICS = ("r_partial", "p_value", "r_within", "rmse_ms", "roc_auc", "balanced_accuracy")


@dataclass(frozen=True, repr=False)
class Scores:
    """What `rtlab.score` returns. It prints in a few lines, and as a table in a notebook.

    Attributes
    ----------
    metrics : dict of str to float
        The run's metrics.json, with NaN for null, such as `metrics["test/r_partial"]`.
    predictions : pandas.DataFrame
        The run's predictions.csv, with a row for each test trial.
    verdict : str
        Whether the EEG predicts single trials, with the findings and the cautions.
    run_id : str
        The id of the run in MLflow.
    output_dir : pathlib.Path
        The run folder.
    """

    metrics: dict[str, float]
    predictions: pd.DataFrame
    verdict: str
    run_id: str
    output_dir: Path

    def __repr__(self) -> str:
        data = "simulated " if self.metrics.get("data/simulated") else ""
        scores = ", ".join(f"{key} {value:.3g}" for key, value in self._scores()["value"].items())
        return (
            f"<{type(self).__name__} of run {self.run_id}, "
            f"on {len(self.predictions):,} {data}test trials\n"
            f" {self.verdict.splitlines()[0]}\n {scores}\n Folder: {self.output_dir}>"
        )

    def _repr_html_(self) -> str:
        headline, *findings = map(html.escape, self.verdict.splitlines())
        return "".join(
            [
                f"<p><strong>{headline}</strong></p>",
                self._scores().to_html(float_format="{:.3g}".format, na_rep=""),
                *(f"<p>{finding}</p>" for finding in findings),
                f"<p>Run {self.run_id} in <code>{html.escape(str(self.output_dir))}</code></p>",
            ]
        )

    def _scores(self) -> pd.DataFrame:
        keys = [f"test/{name}" for name in _SHOWN_METRICS if f"test/{name}" in self.metrics]
        suffixes = {"value": "", "95% from": "_low", "to": "_high"}
        columns = {
            column: [self.metrics.get(key + suffix) for key in keys]
            for column, suffix in suffixes.items()
        }
        return pd.DataFrame(columns, index=keys, dtype=float)


@dataclass(frozen=True, repr=False)
class Result(Scores):
    """What `rtlab.train` returns. It has the attributes of `Scores`, and the fitted model.

    Attributes
    ----------
    predictor : Predictor
        The fitted model. After cross-validation, it is the one that was refitted on all trials.

    Examples
    --------
    >>> result = rtlab.train("model=ridge")
    >>> print(result.verdict)
    >>> result.predictions.groupby("subject")["predicted_ms"].mean()
    """

    predictor: Predictor
