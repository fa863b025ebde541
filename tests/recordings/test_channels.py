"""What channels are taken to be."""

from rtlab.recordings.channels import describe_channels
from tests.helpers import CHANNELS


def kinds_of(labels):
    return [channel.kind for channel in describe_channels(labels)]


def test_unknown_channels_on_a_known_cap_are_no_eeg():
    kinds = kinds_of([*CHANNELS, "Button", "x_dir", "Diode", "LOC"])
    assert kinds == ["eeg"] * 8 + ["other"] * 3 + ["eog"]


def test_unknown_channels_on_an_unknown_cap_are_eeg():
    assert kinds_of(["Ch1", "Ch2", "Cz"]) == ["eeg"] * 3
