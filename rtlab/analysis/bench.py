"""Fit and score slices of one cached representation, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from rtlab import console
from rtlab.config.schema import Training
from rtlab.datamodules.balance import learned_from
from rtlab.datamodules.inputs import Scaler
from rtlab.datamodules.splits import Fold, inner_fold
from rtlab.evaluation.frames import scored_frame
from rtlab.evaluation.metrics import interval, resample, score
from rtlab.models.contract import FitContext
from rtlab.parallel import in_processes
from rtlab.predictor.fitting import make_part, new_model
from rtlab.predictor.pipeline import Pipeline
from rtlab.representations.dataset import Dataset
from rtlab.representations.recipe import Recipe


@dataclass(frozen=True)
class Slice:
    """Some channels, and perhaps one band or some kinds of feature of them."""

    channels: tuple[str, ...]
    band: str | None = None
    kinds: tuple[int, ...] | None = None


def _fit(
    trials: pd.DataFrame, ends: Sequence[int], settings: Training, inputs: tuple[np.ndarray, Recipe]
) -> pd.DataFrame:
    """`inputs` and `trials` hold the training, the stopping and then the other trials, for which this predicts."""
    x, recipe = inputs
    train, stop, rest = (
        slice(low, high) for low, high in zip([0, *ends], [*ends, len(x)], strict=True)
    )
    scaler = Scaler.fit(x[train], recipe)
    x, model = scaler.apply(np.array(x, np.float32), recipe), new_model(settings)
    parts = [
        make_part(x[part], trials[part], settings, settings.balance == "weights")
        for part in (train, stop)
    ]
    with console.silenced():
        model.fit(
            parts[0],
            parts[1],
            FitContext(
                len(settings.task.classes), settings.seed, replace(settings.trainer, devices=1)
            ),
        )
    columns = Pipeline(settings, recipe, scaler, model, [], False).finish(
        np.asarray(model.predict(x[rest]), float)
    )
    return pd.DataFrame(columns, trials.index[rest]).assign(
        eeg_score=columns.get("p_slow", columns.get("predicted_ms"))
    )


class Bench:
    """Candidates learn on part of the training trials and stop early on the rest, so validation judges them afresh.

    Their test predictions are kept from the same fit, and are looked at only through `test`, for what was chosen.
    """

    def __init__(self, dataset: Dataset, fold: Fold, settings: Training, max_channels: int) -> None:
        self.max_channels = max_channels
        self.dataset, self.fold, self.settings = dataset, fold, settings
        self.table = fold.blind(dataset.table)
        inner = inner_fold(
            self.table, learned_from(fold.train, self.table["rt_ms"].to_numpy(), settings), settings
        )
        self.rows = np.r_[inner.train, inner.val, fold.val, fold.test]
        self.ends = (len(inner.train), len(inner.train) + len(inner.val))
        self._predictions: dict[Slice, pd.DataFrame] = {}

    def inputs(self, piece: Slice, rows: np.ndarray) -> tuple[np.ndarray, Recipe]:
        recipe, x = self.dataset.recipe.only_channels(self.dataset.x, piece.channels)
        x = x[rows] if piece.kinds is None else x[rows][..., piece.kinds]
        return recipe.arrange(recipe.only_band(x, piece.band) if piece.band else x), recipe

    def _frames(self, pieces: Sequence[Slice]) -> list[pd.DataFrame]:
        if new := [piece for piece in dict.fromkeys(pieces) if piece not in self._predictions]:
            trials = self.table.iloc[self.rows][["rt_ms", "recording", "scan"]]
            fit = partial(_fit, trials, self.ends, self.settings)
            inputs = (self.inputs(piece, self.rows) for piece in new)
            with console.progress("Fitting candidates", len(new)) as advance:
                # A lone candidate is fitted here, on all cores.
                for piece, frame in zip(
                    new, (in_processes if len(new) > 1 else map)(fit, inputs), strict=True
                ):
                    self._predictions[piece] = frame
                    advance()
        return [self._predictions[piece] for piece in pieces]

    def _measure(
        self, table: pd.DataFrame, predicted: pd.DataFrame, intervals: bool
    ) -> dict[str, float]:
        frame, classes = (
            scored_frame(table, predicted, self.settings.task, self.settings.data.rt_limits_ms),
            self.settings.task.classes,
        )
        values = score(frame, classes)
        for name, draws in resample(frame, classes).items() if intervals else ():
            values[f"{name}_low"], values[f"{name}_high"] = interval(draws)
        return values

    def scores(self, pieces: Sequence[Slice]) -> list[float]:
        """What a search maximises: `r_partial` on the validation trials."""
        values = [
            self._measure(self.table, frame.loc[self.fold.val], False)["r_partial"]
            for frame in self._frames(pieces)
        ]
        return np.nan_to_num(values).tolist()

    def validate(self, pieces: Sequence[Slice]) -> pd.DataFrame:
        """Every validation metric with its interval, a row a slice."""
        return pd.DataFrame(
            [
                self._measure(self.table, frame.loc[self.fold.val], True)
                for frame in self._frames(pieces)
            ]
        )

    def test(self, piece: Slice) -> dict[str, float]:
        return self._measure(self.dataset.table, self._frames([piece])[0].loc[self.fold.test], True)

    @property
    def fits(self) -> int:
        return len(self._predictions)

    @property
    def noise(self) -> float:
        """About one standard error of a validation score."""
        return float(len(self.fold.val) ** -0.5)
