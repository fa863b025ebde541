"""Subjects from the names that labs give their recordings."""

import pytest

from rtlab.io.recordings.subjects import assign_subjects


@pytest.mark.parametrize(
    ("names", "subjects"),
    [
        ("sub-01_ses-1_eeg sub-01_ses-2_eeg sub-02_ses-1_eeg", "01 01 02"),
        ("sub-01-run1 sub-01-run2 sub-02-run1", "01 01 02"),
        ("sub-NDAR12AB_eeg sub-ann_eeg sub-P-01_eeg", "NDAR12AB ann P-01"),
        ("ann/day1 ann/day2 bo/day1", "ann ann bo"),
        ("pvt_P01_run1 pvt_P01_run2 pvt_P02_run1", "P01 P01 P02"),
        ("session1/ann session2/ann session1/bo", "ann ann bo"),
        ("control/P01 sleepdep/P01 control/P02", "P01 P01 P02"),
        ("P01a P01b P02a", "P01 P01 P02"),
        ("101a 101b 102a", "101 101 102"),
        ("S001R01 S001R02 S002R01", "S001 S001 S002"),
        ("240312_S01 240319_S01 240320_S02", "S01 S01 S02"),
        ("P01_task P1_rest P02_task pilot", "P01 P01 P02 pilot"),
        ("ann_s1 ann_s2 bo_s1 bo_s2", "ann ann bo bo"),
        ("control/S01 control/S02 sleepdep/S01 sleepdep/S02", "S01 S02 S01 S02"),
        ("C01 C02 P01 P02", "C01 C02 P01 P02"),
        ("ann_raw", "ann_raw"),
    ],
)
def test_subjects_from_names(names, subjects):
    assigned, _ = assign_subjects(names.split(), None)
    assert assigned == subjects.split()
