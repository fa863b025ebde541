"""What channels are taken to be."""

import pytest

from rtlab.errors import UserError
from rtlab.io.recordings.channels import (
    describe_channels,
    find_channel,
    refuse_banks_as_sites,
    template,
)
from tests.helpers import CHANNELS


def kinds_of(labels):
    return [channel.kind for channel in describe_channels(labels)]


def test_unknown_channels_on_a_known_cap_are_no_eeg():
    kinds = kinds_of([*CHANNELS, "Button", "x_dir", "Diode", "LOC"])
    assert kinds == ["eeg"] * 8 + ["other"] * 3 + ["eog"]


def test_unknown_channels_on_an_unknown_cap_are_eeg():
    assert kinds_of(["Ch1", "Ch2", "Cz"]) == ["eeg"] * 3


def test_bank_labels_are_no_10_20_sites():
    channels = describe_channels([f"{bank}{n}" for bank in "ABCD" for n in range(1, 33)])
    assert not {channel.name for channel in channels} & template().keys()
    assert "128" in channels[0].assumed_cap

    # A model of this cap finds its C3 by the label, and a 10-20 model is refused.
    bank_c3 = channels[find_channel(channels, "C3")]
    assert bank_c3.label == "C3"
    refuse_banks_as_sites(channels, ["C3"], [bank_c3.position], "a")
    with pytest.raises(UserError, match="not the 10-20 sites"):
        refuse_banks_as_sites(channels, ["C3"], [template()["C3"]], "a")


def test_the_files_positions_win_over_a_guessed_cap():
    labels = [f"E{number}" for number in range(1, 65)]
    positions = dict(zip(labels, template("biosemi64").values(), strict=True))
    channels = describe_channels(labels, positions=positions)
    assert [channel.position for channel in channels] == list(positions.values())
    assert not any(channel.assumed_cap for channel in channels)
    assert "HydroCel" in describe_channels(labels)[0].assumed_cap
