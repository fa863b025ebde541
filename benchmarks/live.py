"""The time from a window of samples to its prediction."""

import time
from collections.abc import Iterator

import numpy as np

import rtlab
from benchmarks.rows import Row, duration
from rtlab.io.recordings.channels import describe_channels
from rtlab.predictor.stream import StreamPredictor
from rtlab.runtime import console

SFREQ = 1000.0
WINDOW_S = 2
EVERY_S = 0.25
WINDOWS = 2000  # twenty of them lie past the 99th percentile
NOISE_SD_V = 1e-5  # about the size of EEG, so that no window is refused
TARGET_MS = 10


def latency() -> Iterator[Row]:
    """The median and the 99th percentile of the time that `cnn3d` takes for one live window."""
    with console.silenced():
        model = ["model=cnn3d", "preprocess=robust", "trainer.max_epochs=1"]
        run = rtlab.train(*model, f"data.window_s={WINDOW_S}")
        pipeline = run.predictor._pipeline
    channels = describe_channels(pipeline.recipe.channels)
    stream = StreamPredictor(pipeline, channels, SFREQ, EVERY_S, "benchmark")

    rng = np.random.default_rng(0)
    step = round(EVERY_S * SFREQ)
    timings_s = []
    for first in range(0, WINDOWS * step, step):
        volts = rng.normal(0, NOISE_SD_V, (len(channels), step))
        began = time.perf_counter()
        (tick,) = stream.push(volts, np.arange(first, first + step) / SFREQ)
        if tick.status == "ok":
            timings_s.append(time.perf_counter() - began)

    median_s, slow_s = np.quantile(timings_s, [0.5, 0.99])
    yield Row(
        work=f"Live: a {WINDOW_S} s window at {SFREQ:g} Hz, cleaned, to cnn3d's prediction",
        rtlab=duration(median_s),
        outcome=f"{duration(slow_s)} at the 99th percentile",
        target=f"< {TARGET_MS} ms",
        met=slow_s < TARGET_MS / 1000,
    )
