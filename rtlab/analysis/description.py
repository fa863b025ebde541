"""What in the EEG goes with the outcome, and what a fitted model's predictions follow.

Every model is described in the same terms, whatever it reads: each channel's log power in four
bands, from the periodogram of the trial's window. If the model reads slow potentials, each
channel's ramp stands beside them as a fifth. A table of features is described by its columns.
Nothing is chosen or fitted by any of this.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from rtlab.evaluation.adjustment import Adjustment
from rtlab.evaluation.confounds import ARTEFACTS, SINGLE_TRIALS
from rtlab.evaluation.effect import SIGNIFICANCE_LEVEL
from rtlab.evaluation.frames import scored_frame
from rtlab.evaluation.relation import corrected_p_values, correlations, slow_against_fast
from rtlab.io.recordings.channels import Position
from rtlab.representations.contract import SPECTRAL_BANDS
from rtlab.representations.dataset import Dataset, log_periodograms
from rtlab.representations.periodogram import FREQUENCIES_HZ, in_band
from rtlab.representations.stored import StoredWindows
from rtlab.tasks import Task

ALL_CHANNELS = "All channels"
RAMP = "slow ramp"  # in the place of a band: how much the voltage rises through the window

_MAX_SINGLE_CHANNELS = 4  # more are pooled into regions, for the spectra
# On the unit sphere, the central region reaches this far to the front and back: past FC and CP.
_CENTRAL_REACH = 0.42
_TRIALS_AT_ONCE = 512  # so that the windows are never all in memory
_DB_PER_LOG10 = 10


@dataclass(frozen=True)
class Description:
    """In `relation` and `pattern` a row is a measure: a `channel` and a `band`, or a `feature`.

    Their other columns are those of `relation.correlations`.

    Attributes:
        relation: With the outcome, on all kept trials, adjusted as `r_clean` is. It also
            has `p_corrected`, and whether that is small enough for the measure to be `marked`.
        pattern: With the model's prediction, on the test trials, within recordings and folds. That
            is the model's pattern (Haufe et al., 2014), in units of correlation. Nothing else is
            regressed out, so that a model that reads blinks shows them.
        spectra: A row for each group of `channels` and `frequency_hz`, with the columns of
            `relation.slow_against_fast`, in dB. None for a table of features.
        trial_count: How many trials `relation` rests on.
    """

    relation: pd.DataFrame
    pattern: pd.DataFrame
    spectra: pd.DataFrame | None
    trial_count: int


@dataclass(frozen=True)
class _Measures:
    """`values` is (trials, measures), and `names` has a row a measure."""

    names: pd.DataFrame
    values: np.ndarray


def describe(
    dataset: Dataset, tested: pd.DataFrame, task: Task, cache_dir: Path
) -> Description | None:
    """Describe a dataset and a model, whose scored frame of test trials is `tested`.

    None if the signal was sampled too slowly for a periodogram.
    """
    frame = _kept_frame(dataset, task)
    rows = frame.index.to_numpy()
    recipe = dataset.recipe
    adjustment = Adjustment.of(frame, (*SINGLE_TRIALS, *ARTEFACTS))
    if not dataset.trials.source.has_signal:
        inputs = recipe.representation.named_values(dataset.windows[rows])
        measures = _flattened(inputs.to_numpy(), feature=inputs.columns.tolist())
        spectra = None
    else:
        periodograms = log_periodograms(dataset, cache_dir)
        if periodograms is None:
            return None
        groups = channel_groups(recipe.channels, recipe.positions)
        measures, spectra_db = _powers_and_spectra(periodograms, rows, recipe.channels, groups)
        compared = slow_against_fast(adjustment, spectra_db.values, task.has_binary_outcome)
        spectra = spectra_db.names.join(compared)
        ramps_uv = dataset.ramps_uv(rows)
        if ramps_uv is not None:
            measures = _with_ramps(measures, recipe.for_each_channel(ramps_uv), recipe.channels)

    relation = measures.names.join(correlations(adjustment, adjustment.outcome, measures.values))
    relation["p_corrected"] = corrected_p_values(adjustment, measures.values)
    relation["marked"] = relation["p_corrected"] < SIGNIFICANCE_LEVEL

    tested_values = measures.values[frame.index.get_indexer(tested.index)]
    within_recordings = Adjustment.of(tested)
    pattern = correlations(within_recordings, within_recordings.score, tested_values)
    pattern = measures.names.join(pattern)
    trial_count = int(np.count_nonzero(adjustment.outcome))
    return Description(relation, pattern, spectra, trial_count)


def channel_groups(
    names: Sequence[str], positions: Sequence[Position | None]
) -> dict[str, list[int]]:
    """The channels that each spectrum is the mean of. The first group has them all.

    The others are single channels if there are few, and else regions. No data has a say in them.
    """
    groups = {ALL_CHANNELS: list(range(len(names)))}
    if len(names) <= _MAX_SINGLE_CHANNELS:
        parts = {name: [index] for index, name in enumerate(names)}
    else:
        forward = np.array([position[1] if position else np.nan for position in positions])
        is_in_region = {
            "Front": forward > _CENTRAL_REACH,
            "Centre": np.abs(forward) <= _CENTRAL_REACH,
            "Back": forward < -_CENTRAL_REACH,
        }
        parts = {name: np.flatnonzero(is_in).tolist() for name, is_in in is_in_region.items()}
    return groups | {name: part for name, part in parts.items() if 0 < len(part) < len(names)}


def _kept_frame(dataset: Dataset, task: Task) -> pd.DataFrame:
    """A scored frame of all kept trials, from no model."""
    table = dataset.table
    no_prediction = pd.DataFrame({"eeg_score": 0.0}, index=table.index[table["dropped"] == ""])
    frame = scored_frame(table, no_prediction, task, dataset.trials.data.rt_limits_ms)
    return frame.join(dataset.artefacts)


def _powers_and_spectra(
    periodograms: StoredWindows,
    rows: np.ndarray,
    channels: Sequence[str],
    groups: dict[str, list[int]],
) -> tuple[_Measures, _Measures]:
    """The log of each band's mean density at each channel, and each group's mean spectrum in dB."""
    powers = np.zeros((len(rows), len(SPECTRAL_BANDS), len(channels)), np.float32)
    spectra_db = np.zeros((len(rows), len(groups), len(FREQUENCIES_HZ)), np.float32)
    for first in range(0, len(rows), _TRIALS_AT_ONCE):
        part = slice(first, first + _TRIALS_AT_ONCE)
        log_density = periodograms[rows[part]]
        density = 10**log_density
        for index, band in enumerate(SPECTRAL_BANDS):
            powers[part, index] = np.log10(density[..., in_band(band)].mean(axis=2))
        for index, group in enumerate(groups.values()):
            spectra_db[part, index] = _DB_PER_LOG10 * log_density[:, group].mean(axis=1)
    return (
        _flattened(powers, band=SPECTRAL_BANDS, channel=channels),
        _flattened(spectra_db, channels=list(groups), frequency_hz=FREQUENCIES_HZ.tolist()),
    )


def _with_ramps(powers: _Measures, ramps_uv: np.ndarray, channels: Sequence[str]) -> _Measures:
    ramps = _flattened(ramps_uv, band=[RAMP], channel=channels)
    names = pd.concat([powers.names, ramps.names], ignore_index=True)
    return _Measures(names, np.hstack([powers.values, ramps.values]))


def _flattened(values: np.ndarray, **axes: Sequence[object]) -> _Measures:
    """`axes` names the places along each axis of `values` but the first."""
    names = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    return _Measures(names.to_frame(index=False), values.reshape(len(values), -1))
