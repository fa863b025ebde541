"""EEG-like signals in µV, and a short way to clean their windows."""

import numpy as np
from scipy import signal

from rtlab.config.signal import ROBUST, Datamodule
from rtlab.io.recordings.channels import describe_channels
from rtlab.io.recordings.channels.positions import template
from rtlab.io.recordings.recording import Events, Recording, array_reader
from rtlab.representations.recipe import Recipe

SFREQ = 200
CAP = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905


def field(centre, names=CAP, width=0.6):
    """(channels, 1): weights that fall off around a site."""
    distances = np.linalg.norm(
        [np.subtract(template()[n], template()[centre]) for n in names], axis=1
    )
    return np.exp(-(distances**2) / (2 * width**2))[:, None]


def background(seconds=30, names=CAP, seed=0):
    """A broad source of low-passed noise under each electrode, and a little sensor noise."""
    rng = np.random.default_rng(seed)
    shape = (len(names), seconds * SFREQ)
    sources = signal.lfilter([1], [1, -0.85], rng.standard_normal(shape))
    return 3 * np.hstack([field(name, names) for name in names]) @ sources + rng.normal(0, 1, shape)


def cleaner_of(signal_uv, settings=ROBUST, names=CAP, model_names=None, **recording):
    """The cleaner of a signal, for a model of its EEG channels or of `model_names`."""
    channels = describe_channels(names)
    model = [ch for ch in describe_channels(model_names or names) if ch.kind == "eeg"]
    recipe = Recipe(
        channels=tuple(channel.name for channel in model),
        positions=tuple(channel.position for channel in model),
        window_s=1.0,
        sfreq=SFREQ,
        preprocess=settings,
        datamodule=Datamodule(),
    )
    read = array_reader(signal_uv * 1e-6)
    events = Events.of_markers([], [], "signal")
    return recipe.cleaner(
        Recording("signal", SFREQ, signal_uv.shape[1], channels, read, events, **recording)
    )


def last_window(signal_uv, *arguments, **keywords):
    """The last 1.5 s of a signal, cleaned."""
    stop = signal_uv.shape[1]
    return cleaner_of(signal_uv, *arguments, **keywords).clean(stop - 300, stop).samples_uv


def rms(values):
    return np.sqrt(np.mean(np.square(values)))
