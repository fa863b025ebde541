"""The examples in the docstrings of the public names run, on small data."""

import doctest
import inspect
import math
from functools import wraps

import mne
import numpy as np
import pytest
import pytorch_lightning as pl
from torch import nn

import rtlab
from tests.helpers import FEW_CHANNELS, SMALL, make_raw, save

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("blank_pictures")]
CHANNELS = ["Fz", "Cz", "Pz"]


def with_quick_settings(function, places):
    """The function, with the shared cache and store, and a small cohort in place of the default."""

    @wraps(function, updated=())
    def call(*arguments, **keywords):
        has_data = keywords or any(str(word).startswith("data.path") for word in arguments)
        smaller = ["split.folds=1"] if has_data else [*SMALL, FEW_CHANNELS]
        return function(*arguments, *smaller, *places, **keywords)

    return call


@pytest.mark.filterwarnings("ignore:::pytorch_lightning")
@pytest.mark.filterwarnings("ignore::lightning_fabric.utilities.warnings.PossibleUserWarning")
def test_the_examples_run(places, store_uri, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store_uri)
    docstrings = {name: inspect.getdoc(getattr(rtlab, name)) for name in rtlab.__all__}
    for name in ("train", "analyze", "score", "read_trials", "TrialDataModule"):
        monkeypatch.setattr(rtlab, name, with_quick_settings(getattr(rtlab, name), places))

    raw = make_raw(60, channels=CHANNELS)
    for path in ("eeg/sub-07_raw.fif", "new_raw.fif"):
        save(raw, path)
    random = np.random.default_rng(0)
    names = {
        **{"math": math, "mne": mne, "nn": nn, "np": np, "pl": pl, "rtlab": rtlab, "raw": raw},
        "windows": random.normal(0, 1e-5, (60, len(CHANNELS), 250)),
        "rt_ms": random.uniform(300, 600, 60),
        "subjects": ["01"] * 60,
        "my_predictions_ms": lambda table: random.uniform(300, 600, len(table)),
    }

    # These open the latest run, which must be the one on eeg/.
    first = ["train", "load", "Predictor"]
    for name in [*first, *sorted(docstrings.keys() - first)]:
        for example in doctest.DocTestParser().get_examples(docstrings[name]):
            exec(example.source, names)
