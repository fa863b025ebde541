"""Recordings that cannot be opened."""

from pathlib import Path

import pytest

from rtlab.errors import UserError
from tests.helpers import MARKERS, make_raw, save, trials_of


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_broken_and_undownloaded_files_are_named_and_skipped_only_on_request():
    save(make_raw(), "eeg/s1_raw.fif")
    Path("eeg/s2.edf").write_bytes(b"not EDF" * 500)
    Path("eeg/s3.set").symlink_to("../.git/annex/objects/xx/SHA256E-s1--0.set")

    message = r"(?s)s2\.edf cannot be read.*s3\.set is only a placeholder.*skip_broken=true"
    with pytest.raises(UserError, match=message):
        trials_of("eeg", **MARKERS)

    trials = trials_of("eeg", **MARKERS, skip_broken=True)
    assert len(trials.table) == 30
    assert len(trials.survey.skipped) == 2


def test_a_renamed_recording_names_the_file_that_is_missing():
    make_raw(4).export("old.vhdr", verbose="ERROR")
    for suffix in (".vhdr", ".vmrk"):
        Path(f"old{suffix}").rename(f"new{suffix}")
    Path("old.eeg").unlink()
    with pytest.raises(UserError, match=r"old\.eeg(.*)first names"):
        trials_of("new.vhdr", **MARKERS)
