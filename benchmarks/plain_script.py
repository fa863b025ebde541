"""What a lab would write in place of rtlab: five folds of new people, with its usual libraries.

    python plain_script.py BIDS_ROOT WINDOW_S PREDICTIONS_CSV [clean]

It is written to be fair. Each file is read once, only the windows are resampled and filtered, the
covariances are computed once for all folds, and recordings and folds use all cores. With `clean`
it first follows MNE's tutorials: a high-pass, the average reference, and ICA against blinks.
"""

import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

BANDS_HZ = [(1, 4), (4, 8), (8, 12), (12, 35)]
RATE_HZ = 125
NOT_ON_SCALP = ["M1", "M2", "VEOG"]
RT_LIMITS_MS = (100, 1000)
FOLDS = 5
HIGH_PASS_HZ = 1
ICA_COMPONENTS = 15
ICA_DECIMATION = 3


def clean(raw: mne.io.BaseRaw) -> None:
    """Filter and re-reference in place, and remove the components that follow the EOG."""
    raw.set_channel_types({"VEOG": "eog", "M1": "misc", "M2": "misc"})
    raw.filter(HIGH_PASS_HZ, None).set_eeg_reference("average")
    ica = mne.preprocessing.ICA(ICA_COMPONENTS, random_state=0).fit(raw, decim=ICA_DECIMATION)
    ica.exclude, _ = ica.find_bads_eog(raw)
    ica.apply(raw)


def read(header: Path, window_s: float, cleans: bool) -> tuple[np.ndarray, pd.DataFrame]:
    """A recording's (trials, bands, channels, channels) covariances, and its answered trials."""
    mne.set_log_level("ERROR")
    raw = mne.io.read_raw_brainvision(header, preload=True)
    if cleans:
        clean(raw)
    raw.drop_channels(NOT_ON_SCALP)
    sfreq = raw.info["sfreq"]

    events = pd.read_csv(str(header).replace("eeg.vhdr", "events.tsv"), sep="\t")
    following = events.shift(-1)
    events["rt_ms"] = 1000 * (following["onset"] - events["onset"])
    is_answered = (events["trial_type"] == "stimulus") & (following["trial_type"] == "response")
    trials = events[is_answered & events["rt_ms"].between(*RT_LIMITS_MS)]

    samples = np.round(trials["onset"] * sfreq).to_numpy(int)
    markers = np.column_stack([samples, np.zeros_like(samples), np.ones_like(samples)])
    epochs = mne.Epochs(
        raw, markers, tmin=-window_s, tmax=-1 / sfreq, baseline=None, detrend=1, preload=True
    )
    epochs.resample(RATE_HZ)

    covariances = []
    for low_hz, high_hz in BANDS_HZ:
        band = epochs.copy().filter(low_hz, high_hz, method="iir")
        covariances.append(Covariances("oas").transform(band.get_data(units="uV")))
    kept = trials.iloc[epochs.selection][["rt_ms"]].assign(subject=header.name.split("_")[0])
    return np.stack(covariances, axis=1), kept


def main(root: str, window_s: str, predictions_path: str, *options: str) -> None:
    """Write each trial's subject, its RT, and what a model of the other people predicts."""
    headers = sorted(Path(root).rglob("*.vhdr"))
    recordings = Parallel(-1)(
        delayed(read)(header, float(window_s), "clean" in options) for header in headers
    )
    x = np.concatenate([covariances for covariances, _ in recordings])
    trials = pd.concat([kept for _, kept in recordings])

    tangent_spaces = []
    for band in range(len(BANDS_HZ)):
        take_band = FunctionTransformer(np.take, kw_args={"indices": band, "axis": 1})
        tangent_spaces.append(make_pipeline(take_band, TangentSpace()))
    model = make_pipeline(make_union(*tangent_spaces), RidgeCV(np.geomspace(1, 1e5, 11)))
    trials["predicted_ms"] = cross_val_predict(
        model, x, trials["rt_ms"], groups=trials["subject"], cv=GroupKFold(FOLDS), n_jobs=-1
    )
    trials.to_csv(predictions_path, index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
