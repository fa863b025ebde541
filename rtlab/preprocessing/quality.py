"""How much the windows of each recording need cleaning, judged before any of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtlab.config.signal import Preprocess
from rtlab.errors import counted
from rtlab.io.recordings.recording import Recording
from rtlab.io.recordings.units import UV_PER_V
from rtlab.preprocessing.bad_channels import ChannelTests, band_spectra, lower_median
from rtlab.preprocessing.calibration import MAX_AMPLITUDE_UV, peak_to_peak
from rtlab.preprocessing.detrend import detrend

MAX_WINDOWS = 40  # of a recording, evenly spread
_MAX_WINDOW_S = 2.0  # the end of a longer one is judged

_FLAT_SD_UV = 0.1
_NOISY_SD_UV = 100
_NOISY_RATIO = 4  # to the median channel's SD, or to that channel's in the median recording
_MIN_RECORDINGS_TO_COMPARE = 4
# Above the ratio at which a channel is interpolated, since a user must act on this one.
_UNPREDICTED_RATIO = 3.5
# Every channel has a highest and a lowest sample. A clipped one has more than both of these.
_CLIPPED_SHARE = 0.005
_CLIPPED_SAMPLES = 10

# A window has an artefact if a good channel's peak-to-peak amplitude exceeds both this and
# `ARTEFACT_RATIO` times the channel's lower quartile.
ARTEFACT_UV = 100
ARTEFACT_RATIO = 3
_EXAMPLE_QUANTILE = 0.9

# A cohort needs cleaning from this share of recordings with a bad channel, or of windows with an
# artefact.
_NEEDS_CLEANING_SHARE = 0.15


@dataclass(frozen=True)
class Suspect:
    """A channel that the user should look at."""

    channel: str
    fault: str  # flat, clipped or noisy
    evidence: str


@dataclass(frozen=True)
class SignalQuality:
    """Of one recording's EEG channels that are not marked bad.

    Attributes:
        sds_uv: Each channel's SD in its median window, by its name.
        suspects: The channels that look bad.
        artefact_share: Of the windows.
        example: The first and stop sample of a window with a large artefact, if any is whole.
    """

    sds_uv: Mapping[str, float]
    suspects: Sequence[Suspect] = ()
    artefact_share: float = 0.0
    example: Sequence[int] | None = None

    @classmethod
    def from_plain(cls, values: dict[str, Any]) -> "SignalQuality":
        """The record whose fields were stored as JSON."""
        suspects = [Suspect(**suspect) for suspect in values["suspects"]]
        return replace(cls(**values), suspects=suspects)


def signal_quality(
    recording: Recording, rows: Sequence[int], bounds: Sequence[Sequence[int]]
) -> SignalQuality:
    """Judge the EEG channels among `rows` by up to `MAX_WINDOWS` of the (first, stop) `bounds`."""
    rows = [row for row in rows if recording.channels[row].kind == "eeg"]
    length = min(round(_MAX_WINDOW_S * recording.sfreq), *(stop - first for first, stop in bounds))
    whole = {}
    for first, stop in bounds[:: math.ceil(len(bounds) / MAX_WINDOWS)] if rows else ():
        with np.errstate(invalid="ignore", over="ignore"):
            volts = recording.read(rows, stop - length, stop)
            window_uv = np.multiply(volts, UV_PER_V, dtype=np.float32)
        if peak_to_peak(window_uv) < MAX_AMPLITUDE_UV:
            whole[first, stop] = window_uv
    if not whole:
        return SignalQuality({})

    windows_uv = np.array(list(whole.values()))  # (windows, channels, samples)
    clipped_shares = _clipped_shares(windows_uv)
    for window_uv in windows_uv:
        detrend(window_uv)
    sds_uv = np.median(windows_uv.std(axis=2), axis=0)
    suspects = _by_amplitude(sds_uv, clipped_shares)

    tests = ChannelTests([recording.channels[row].position for row in rows])
    is_suspect = np.isin(np.arange(len(rows)), list(suspects))
    spectra = band_spectra(windows_uv, recording.sfreq)
    for index in tests.unpredicted(spectra, is_suspect, _UNPREDICTED_RATIO):
        suspects[index] = ("noisy", "the other channels do not predict it")

    excess = _excess_amplitudes(np.delete(np.ptp(windows_uv, axis=2), list(suspects), axis=1))
    example = np.argsort(excess)[round(_EXAMPLE_QUANTILE * (len(excess) - 1))]
    names = [recording.channels[row].name for row in rows]
    return SignalQuality(
        sds_uv=dict(zip(names, sds_uv.tolist(), strict=True)),
        suspects=[Suspect(names[index], *suspects[index]) for index in sorted(suspects)],
        artefact_share=float(np.mean(excess > 1)),
        example=list(whole)[example],
    )


def compared_in_cohort(qualities: Mapping[str, SignalQuality]) -> dict[str, SignalQuality]:
    """Also suspect each channel that is far larger than it is in most of the recordings.

    Within one recording that does not show, if half of its channels or more are noisy.
    """
    sds_by_channel: dict[str, list[float]] = {}
    for quality in qualities.values():
        for channel, sd_uv in quality.sds_uv.items():
            sds_by_channel.setdefault(channel, []).append(sd_uv)
    usual_sds_uv = {
        channel: usual_uv
        for channel, sds_uv in sds_by_channel.items()
        if len(sds_uv) >= _MIN_RECORDINGS_TO_COMPARE
        and (usual_uv := np.median(sds_uv)) >= _FLAT_SD_UV
    }

    compared = {}
    for name, quality in qualities.items():
        known = {suspect.channel for suspect in quality.suspects}
        larger = [
            Suspect(channel, "noisy", f"SD {sd_uv:.0f} µV; the median recording has {usual_uv:.0f}")
            for channel, sd_uv in quality.sds_uv.items()
            if channel not in known
            and sd_uv > _NOISY_RATIO * (usual_uv := usual_sds_uv.get(channel, np.float64(math.inf)))
        ]
        compared[name] = replace(quality, suspects=[*quality.suspects, *larger])
    return compared


def cleaning_cautions(qualities: Mapping[str, SignalQuality], settings: Preprocess) -> list[str]:
    """A caution if the recordings need cleaning, and the settings do none."""
    if settings.repairs_artefacts or not qualities:
        return []
    n_with_suspects = sum(bool(quality.suspects) for quality in qualities.values())
    artefact_share = np.mean([quality.artefact_share for quality in qualities.values()])
    findings = []
    if n_with_suspects >= _NEEDS_CLEANING_SHARE * len(qualities):
        recordings = counted(len(qualities), "recording")
        findings.append(f"a channel looks bad in {n_with_suspects} of {recordings}")
    if artefact_share >= _NEEDS_CLEANING_SHARE:
        findings.append(f"{artefact_share:.0%} of the windows hold a large artefact")
    if not findings:
        return []
    return [
        f"The EEG is used uncleaned, though {', and '.join(findings)}. That can hide an effect: "
        "train with preprocess=robust, or with experiment=recommended."
    ]


def _by_amplitude(sds_uv: np.ndarray, clipped_shares: np.ndarray) -> dict[int, tuple[str, str]]:
    """The fault and the evidence of each flat, clipped or large channel, by its index."""
    live_sds_uv = sds_uv[sds_uv >= _FLAT_SD_UV]
    usual_uv = lower_median(live_sds_uv) if len(live_sds_uv) else 0
    suspects = {}
    for index, (sd_uv, share) in enumerate(zip(sds_uv, clipped_shares, strict=True)):
        if sd_uv < _FLAT_SD_UV:
            suspects[index] = ("flat", f"SD {sd_uv:.2g} µV")
        elif share:
            suspects[index] = ("clipped", f"{share:.1%} of samples at its extremes")
        elif sd_uv > min(_NOISY_SD_UV, _NOISY_RATIO * usual_uv):
            suspects[index] = ("noisy", f"SD {sd_uv:.0f} µV; the median channel has {usual_uv:.0f}")
    return suspects


def _clipped_shares(windows: np.ndarray) -> np.ndarray:
    """(channels,): the share of samples at the channel's extremes, or 0 if it is not clipped."""
    highest = windows.max(axis=(0, 2), keepdims=True)
    lowest = windows.min(axis=(0, 2), keepdims=True)
    shares = ((windows == highest) | (windows == lowest)).mean(axis=(0, 2))
    return shares * (shares > max(_CLIPPED_SHARE, _CLIPPED_SAMPLES / windows[:, 0].size))


def _excess_amplitudes(ptp_uv: np.ndarray) -> np.ndarray:
    """(windows,): the largest ratio of (windows, channels) amplitudes to their channel's limit."""
    if ptp_uv.size == 0:
        return np.zeros(len(ptp_uv))
    limits_uv = np.maximum(ARTEFACT_UV, ARTEFACT_RATIO * np.quantile(ptp_uv, 0.25, axis=0))
    return (ptp_uv / limits_uv).max(axis=1)
