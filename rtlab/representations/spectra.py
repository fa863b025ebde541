"""The frequencies, bands and transforms that figures and analyses share with the models."""

from rtlab.representations.contract import SPECTRAL_BANDS
from rtlab.representations.periodogram import FREQUENCIES_HZ, log_periodogram
from rtlab.representations.waveform import resample

__all__ = ["FREQUENCIES_HZ", "SPECTRAL_BANDS", "log_periodogram", "resample"]
