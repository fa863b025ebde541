"""Effect injection: each recording's windows are permuted so that they carry a known effect.

No sample and no RT is changed. A measure of the windows is drawn, such as the log alpha power at
Pz, and the windows are ordered so that it correlates with the outcome at the wanted size.
Whatever related the EEG to its own trial is thereby broken. The noise, the artefacts, the spread
of the measure over the head and the differences between people all stay as they were recorded.

What the eyes and the muscles explain of the measure is regressed out first. An effect in that part
would not be the brain's, and the verdict would be right to refuse it.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from rtlab.analysis.study import Study
from rtlab.config.signal import Datamodule
from rtlab.errors import UserError
from rtlab.evaluation.adjustment import Adjustment
from rtlab.evaluation.confounds import ARTEFACTS, SINGLE_TRIALS
from rtlab.evaluation.frames import scored_frame
from rtlab.representations.contract import SPECTRAL_RATE_HZ
from rtlab.representations.dataset import Dataset, load_dataset
from rtlab.tasks.regression import Regression
from rtlab.trials.columns import outcomes

# Delta is left out: most of it is the eyes.
_BANDS = ("theta", "alpha", "beta")


@dataclass(frozen=True)
class InjectedEffect:
    """A study with an effect. `r` is the one that came out, which chance moves as in real data."""

    study: Study
    measure: str
    r: float


@dataclass(frozen=True)
class EffectInjector:
    """Injects effects in one study.

    Attributes:
        study: The real one.
        measures: (rows of the table, measures): those that may carry an effect.
        artefacts: The model of the eye and muscle indices, for the kept trials.
        outcome: (rows of the table,): what the person, the history and the design leave of the
            outcome, in ms or as a share of lapses. It is 0 in a recording that is too short.
    """

    study: Study
    measures: pd.DataFrame
    artefacts: Adjustment
    outcome: np.ndarray

    @classmethod
    def of(cls, study: Study) -> "EffectInjector":
        """Find the measures and the outcomes."""
        table = study.dataset.table
        kept = study.dataset.trials.kept
        no_prediction = pd.DataFrame({"eeg_score": 0.0}, kept.index)
        frame = scored_frame(table, no_prediction, Regression(), study.settings.data.rt_limits_ms)
        outcome = np.zeros(len(table))
        adjustment = Adjustment.of(frame, SINGLE_TRIALS)
        outcome[kept.index] = adjustment.residuals(outcomes(frame).to_numpy(float))
        artefacts = Adjustment.of(frame.join(study.dataset.artefacts), ARTEFACTS)
        return cls(study, _varying(_measures(study), kept), artefacts, outcome)

    @property
    def outcome_sd(self) -> float:
        """Within recordings, in ms or as a share of lapses."""
        return float(self.outcome[self.study.dataset.trials.kept.index].std())

    def inject(self, r: float, rng: np.random.Generator) -> InjectedEffect:
        """In a measure drawn at random. Each window takes its eye and muscle indices along."""
        name = str(rng.choice(self.measures.columns))
        measure = self.measures[name].to_numpy()
        source_rows = np.arange(len(measure))
        products = []
        kept_rows = self.artefacts.frame.index.to_numpy()
        clean_measure = self.artefacts.residuals(measure[kept_rows])
        for recording in self.artefacts.recordings:
            rows = kept_rows[recording.rows]
            outcome = z_scores(self.outcome[rows])
            values = z_scores(clean_measure[recording.rows])
            order = correlated_order(values, outcome, r, rng)
            source_rows[rows] = rows[order]
            if outcome.any():
                products += list(outcome * values[order])

        study = self.study.with_windows_of(source_rows)
        return InjectedEffect(study, name, float(np.mean(products)) if products else 0.0)


def correlated_order(
    measure: np.ndarray, outcome: np.ndarray, r: float, rng: np.random.Generator
) -> np.ndarray:
    """An order in which `measure` is expected to correlate at `r` with `outcome`.

    Both are (trials,) z scores. The measure takes the ranks of a mixture of outcome and noise,
    which correlates with the outcome at `rho`. To first order it then does so itself at `rho` times
    its own likeness to a normal variable, so `rho` makes up for that.
    """
    count = len(measure)
    shuffled = rng.permutation(count)  # so that ties keep nothing of the real order
    rising = shuffled[np.argsort(measure[shuffled], kind="stable")]
    normal_scores = stats.norm.ppf((np.arange(count) + 0.5) / count)
    likeness = np.mean(measure[rising] * normal_scores)
    rho = r / likeness if likeness > r else float(r > 0)

    latent = rho * outcome + np.sqrt(1 - rho**2) * rng.standard_normal(count)
    return rising[stats.rankdata(latent, "ordinal") - 1]


def z_scores(values: np.ndarray) -> np.ndarray:
    """0 for what is unknown or constant."""
    known = values[np.isfinite(values)]
    if len(known) == 0 or np.ptp(known) == 0:
        return np.zeros(len(values))
    centred = np.where(np.isfinite(values), values - known.mean(), 0.0)
    return centred / centred.std()


def _measures(study: Study) -> pd.DataFrame:
    """(rows of the table, measures)."""
    if not study.dataset.trials.source.has_signal:
        return _table_columns(study.dataset)
    return _log_band_powers(study.dataset, Path(study.settings.cache_dir))


def _table_columns(dataset: Dataset) -> pd.DataFrame:
    """A column of text counts as 1 where it has its commonest value, and else as 0."""
    columns = {}
    for name in dataset.recipe.channels:
        recipe, x = dataset.recipe.only_channels(dataset.x, [name])
        inputs = recipe.arrange(x)  # the number, or a 0 or 1 for each text
        columns[name] = inputs[:, np.nansum(inputs, axis=0).argmax()]
    return pd.DataFrame(columns)


def _log_band_powers(dataset: Dataset, cache_dir: Path) -> pd.DataFrame:
    recipe = dataset.recipe
    if recipe.sfreq < SPECTRAL_RATE_HZ:
        raise UserError(
            f"analysis=power injects effects at up to 35 Hz, which needs {SPECTRAL_RATE_HZ:g} "
            f"samples a second, and a recording has {recipe.sfreq:g}. Leave it out of data.path."
        )
    spectral = replace(recipe, datamodule=Datamodule("periodogram"))
    log_density = load_dataset(dataset.trials, spectral, cache_dir).x
    measures = {}
    for band in _BANDS:
        power = np.mean(10 ** spectral.only_band(log_density, band), axis=-1)
        for channel, channel_power in zip(recipe.channels, power.T, strict=True):
            measures[f"{band} at {channel}"] = np.log(channel_power)
    return pd.DataFrame(measures)


def _varying(measures: pd.DataFrame, kept: pd.DataFrame) -> pd.DataFrame:
    """Those that differ between the trials of most recordings."""
    varies = measures.loc[kept.index].groupby(kept["recording"]).nunique() > 1
    names = measures.columns[varies.mean() > 1 / 2]
    if names.empty:
        raise UserError(
            "analysis=power needs an input that differs between the trials of a recording, and in "
            "most recordings none does. Check data.features or data.channels."
        )
    return measures[names]
