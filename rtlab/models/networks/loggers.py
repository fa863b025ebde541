"""The Trainer's logger."""

from collections.abc import Mapping
from typing import Any

from pytorch_lightning.loggers import Logger, MLFlowLogger
from pytorch_lightning.loggers.logger import rank_zero_experiment

from rtlab.models.contract import TrackedRun


class LatestValues(Logger):
    """Holds the latest value of each metric, which `Curves` reads once an epoch."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.values: dict[str, float] = {}

    @property
    def name(self) -> str:
        """Names the folder in which Lightning would keep this logger's files."""
        return "rtlab"

    @property
    def version(self) -> str:
        """Each fit has a logger of its own."""
        return "0"

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        """Note the values of `self.log`, and of callbacks such as LearningRateMonitor."""
        self.values.update(metrics)
        self.values.pop("epoch", None)  # Lightning's counter

    def log_hyperparams(self, params: Any, *args: Any, **kwargs: Any) -> None:
        """Does nothing, as the run records its settings itself."""


class RunLogger(LatestValues, MLFlowLogger):
    """Lightning's MLFlowLogger on the fit's own run, for a callback that logs figures or files.

    Metrics take the way of `Curves`, on which they survive a resumed fit and a failing store.
    """

    def __init__(self, run: TrackedRun) -> None:
        super().__init__(tracking_uri=run.client.tracking_uri, run_id=run.id, save_dir=None)
        self.run = run

    @property
    @rank_zero_experiment
    def experiment(self) -> Any:
        """The MlflowClient. Lightning's would change the tracking URI of the whole process."""
        return self.run.client

    @property
    def experiment_id(self) -> str:
        """That of the run."""
        return self.run.client.get_run(self.run.id).info.experiment_id

    def finalize(self, status: str = "success") -> None:
        """Lightning's would end the run, which has yet to be scored."""
