"""Simulated recordings of a dense cap, from dipoles in a spherical head.

Hundreds of dipoles give the background. The alpha power of one more, which lies near the surface
and differs a little in place between people, follows a hidden state that also moves the RT.
"""

from functools import cache, lru_cache
from pathlib import Path

import mne
import numpy as np
from scipy import fft

from rtlab.runtime.files import atomic

SFREQ_HZ = 128
TRIAL_S = 2
MARKERS = ["data.stimulus=go", "data.response=press", "data.window_s=1"]

_BACKGROUND_DIPOLES = 300
_BACKGROUNDS = 20  # in a larger cohort they recur, each time shifted at random
_EFFECT_DIPOLES = 10  # each person has one of them
_DEPTHS_M = (0.04, 0.07)  # from the centre of a head of 0.095 m
_EFFECT_PLACE_M = np.array([-0.035, -0.03, 0.05])
_EFFECT_PLACE_SD_M = 0.003
_BACKGROUND_UV = 10  # RMS at the mean channel
_ELECTRODE_NOISE_UV = 2
_ALPHA_HZ = 10
_ALPHA_HALF_WIDTH_HZ = 2
_ALPHA_UV = 6  # RMS at its largest channel
_LOG_ALPHA_PER_STATE = 0.3


def write_cohort(channels: int, people: int, trials: int) -> Path:
    """A folder of FIF files of a BioSemi cap, kept for next time. Every cap sees the same heads."""
    folder = Path("dense", f"{channels}x{people}x{trials}").absolute()
    if not folder.exists():
        with atomic(folder) as scratch, mne.use_log_level("ERROR"):
            scratch.mkdir()
            for person in range(people):
                raw = _recording(channels, trials, person)
                raw.save(scratch / f"sub-{person:04}_raw.fif", fmt="short")
    return folder


@cache
def _cap(channels: int) -> tuple[mne.Info, np.ndarray]:
    """The cap, and the (channels, dipoles) lead field. The dipoles of the effect come last."""
    montage = mne.channels.make_standard_montage(f"biosemi{channels}")
    info = mne.create_info(montage.ch_names, SFREQ_HZ, "eeg").set_montage(montage)
    for channel in info["chs"]:
        channel["cal"] = 1e-7  # volts for each step of the 16 bits
    head = mne.make_sphere_model("auto", "auto", info)

    rng = np.random.default_rng(0)
    outwards, axes = rng.normal(size=(2, _BACKGROUND_DIPOLES, 3))
    outwards[:, 2] = np.abs(outwards[:, 2])
    outwards /= np.linalg.norm(outwards, axis=1, keepdims=True)
    background = outwards * rng.uniform(*_DEPTHS_M, (_BACKGROUND_DIPOLES, 1))
    effect = rng.normal(_EFFECT_PLACE_M, _EFFECT_PLACE_SD_M, (_EFFECT_DIPOLES, 3))
    axes = np.vstack([axes, effect])
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)

    places = np.vstack([background, effect]) + head["r0"]
    sources = mne.setup_volume_source_space(pos={"rr": places, "nn": axes})
    gain = mne.make_forward_solution(info, None, sources, head)["sol"]["data"]
    return info, np.einsum("cdx,dx->cd", gain.reshape(channels, -1, 3), axes).astype(np.float32)


def _recording(channels: int, trials: int, person: int) -> mne.io.RawArray:
    rng = np.random.default_rng(person)
    info, lead_field = _cap(channels)
    samples = trials * TRIAL_S * SFREQ_HZ
    state = rng.normal(size=trials)
    rt_s = 0.4 * np.exp(0.15 * (state + rng.normal(size=trials)))
    pattern = lead_field[:, _BACKGROUND_DIPOLES + rng.integers(_EFFECT_DIPOLES)]

    freqs_hz = fft.rfftfreq(samples, 1 / SFREQ_HZ)
    alpha = _noise(np.abs(freqs_hz - _ALPHA_HZ) < _ALPHA_HALF_WIDTH_HZ, 1, rng)
    alpha *= np.exp(_LOG_ALPHA_PER_STATE * state).repeat(TRIAL_S * SFREQ_HZ)
    background_uv = _background(channels, samples, person % _BACKGROUNDS)
    signal_uv = np.roll(background_uv, rng.integers(samples), axis=1)
    signal_uv += _ALPHA_UV * pattern[:, None] / np.abs(pattern).max() * alpha

    go_s = TRIAL_S * np.arange(trials) + 1.1
    onsets_s = np.column_stack([go_s, go_s + rt_s.clip(max=0.85)]).ravel()
    markers = mne.Annotations(onsets_s, 0, ["go", "press"] * trials)
    return mne.io.RawArray(signal_uv * 1e-6, info).set_annotations(markers)


@lru_cache(maxsize=_BACKGROUNDS)
def _background(channels: int, samples: int, number: int) -> np.ndarray:
    """(channels, samples) in µV: pink noise from each dipole, and white noise at each electrode."""
    rng = np.random.default_rng([number, samples])
    pink = fft.rfftfreq(samples, 1 / SFREQ_HZ).clip(min=1) ** -0.5
    lead_field = _cap(channels)[1][:, :_BACKGROUND_DIPOLES]
    signal_uv = lead_field @ _noise(pink, _BACKGROUND_DIPOLES, rng)
    signal_uv *= _BACKGROUND_UV / signal_uv.std()
    return signal_uv + _ELECTRODE_NOISE_UV * rng.standard_normal(signal_uv.shape, np.float32)


def _noise(amplitudes: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """(count, samples) of unit RMS, with this amplitude spectrum."""
    spectra = rng.standard_normal((count, 2 * len(amplitudes)), np.float32).view(np.complex64)
    noise = fft.irfft(spectra * amplitudes.astype(np.float32))
    return noise / noise.std()
