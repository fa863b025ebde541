"""Which log goes to which recording."""

from pathlib import Path

import pytest

from rtlab.config.data import Files
from rtlab.errors import UserError
from rtlab.io.recordings.discovery import find_sources
from rtlab.io.recordings.discovery.logs import match_logs
from rtlab.io.recordings.subjects import assign_subjects


def matched(names, logs):
    subjects, _ = assign_subjects(names.split(), None)
    return match_logs(names.split(), subjects, logs.split(), None)


def sources_among(*file_names):
    """Finding opens no EDF file and no log, so these may be empty."""
    for name in file_names:
        Path(name).touch()
    sources, _ = find_sources(Files(path="*.edf", log="*.csv"))
    return sources


@pytest.mark.parametrize(
    ("names", "logs", "paired"),
    [
        ("P01 P02", "Subject_2 Subject_1", [1, 0]),
        (
            "P01_run1 P01_run2",
            "1_pvt_block2_2024-03-12_10h05.12.345 1_pvt_block1_2024-03-12_09h01.02.003 2_a",
            [1, 0],
        ),
        ("ses1/P02 ses2/P02", "P02_ses2 P02_ses1 P01_ses2", [1, 0]),
        ("S001R01 S001R02", "S001R02 S001R01", [1, 0]),
        ("ann_pre_eeg ann_post_eeg bo_pre_eeg", "log_ann_post log_ann_pre log_bo_pre", [1, 0, 2]),
        ("101_eeg", "102_log 101_log", [1]),
    ],
)
def test_a_log_goes_to_its_own_recording(names, logs, paired):
    assert matched(names, logs) == paired


@pytest.mark.parametrize(
    ("names", "logs"),
    [
        ("P01_ses2 P03_ses1", "P02_ses1 P03_ses1"),
        ("P01_ses1_run2", "P01_ses2_run1 P02_ses1_run2"),
        ("P03 P04", "P01_2024-03-12 P04_2024-03-13"),
        ("P01", "P01_first P01_again"),
    ],
)
def test_a_log_goes_to_no_other_recording(names, logs):
    with pytest.raises(UserError, match="cannot tell which log"):
        matched(names, logs)


def test_logs_of_their_own_are_not_shared():
    sources = sources_among("P01.edf", "P02.edf", "P01.csv", "P02.csv")
    assert [source.log.name for source in sources] == ["P01.csv", "P02.csv"]
    assert not any(source.shares_log for source in sources)


def test_one_log_may_serve_several_subjects():
    sources = sources_among("P01.edf", "P02.edf", "all.csv")
    assert [source.log.name for source in sources] == ["all.csv", "all.csv"]
    assert all(source.shares_log for source in sources)


def test_one_log_may_not_serve_two_recordings_of_a_subject():
    with pytest.raises(UserError, match="one log cannot serve several recordings of a subject"):
        sources_among("P01_run1.edf", "P01_run2.edf", "all.csv")
