"""An edited predictor.json of a format without a checksum is refused when it is loaded."""

import json
import shutil
from pathlib import Path

import pytest
import yaml

import rtlab
from rtlab.errors import UserError
from tests.helpers import ROOT


def drop_channel(description):
    for key in ("channels", "positions"):
        description["recipe"][key].pop()


def reverse_channels_with_positions(description):
    for key in ("channels", "positions"):
        description["recipe"][key].reverse()


def load_edited(name, edit):
    folder = Path(shutil.copytree(ROOT / "tests/stored" / name, name, dirs_exist_ok=True))
    description = json.loads((folder / "predictor.json").read_text())
    edit(description)
    (folder / "predictor.json").write_text(json.dumps(description))
    return rtlab.load(folder)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda values: values["recipe"]["channels"].reverse(), "reordered"),
        (lambda values: values["recipe"]["channels"].pop(), "positions"),
        (drop_channel, "does not fit the weights"),
        (lambda values: values["recipe"].update(window_s=-1), "window_s"),
        (lambda values: values["recipe"].update(sfreq="200"), "sfreq"),
        (lambda values: values["recipe"]["preprocess"].update(reference=["average"]), "preprocess"),
        (lambda values: values.update(slope="1"), "slope"),
        (lambda values: values.update(swing_uv=0), "swing_uv"),
        (lambda values: values["spread"]["log_ratios"].reverse(), "spread"),
        (lambda values: values["trial_ids"].pop("test"), "test"),
        (lambda values: values["settings"]["task"].update(name="binary"), "task"),
    ],
)
def test_an_edit_is_refused(edit, message):
    with pytest.raises(UserError, match=message):
        load_edited("v2_ensemble", edit)


def test_the_order_of_the_channels_is_held_against_mlmodel():
    channels = load_edited("v2_ensemble", lambda values: None).channels
    params = json.dumps([{"name": "channels", "default": channels}])
    Path("v2_ensemble/MLmodel").write_text(yaml.safe_dump({"signature": {"params": params}}))
    assert rtlab.load("v2_ensemble").channels == channels
    with pytest.raises(UserError, match="MLmodel"):
        load_edited("v2_ensemble", reverse_channels_with_positions)
