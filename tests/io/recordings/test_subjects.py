"""Subjects from the names that labs give their recordings."""

import pytest

from rtlab.errors import UserError
from rtlab.io.recordings.subjects import assign_subjects, refuse_unclear_subjects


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
        ("sub-x-quiet-1 sub-x-noisy-2 sub-y-quiet-1", "x x y"),
        ("sub-ann-run01 sub-ann-run02 sub-bo-run01", "ann ann bo"),
        ("sub-ctl-01 sub-ctl-02 sub-adhd-01", "ctl-01 ctl-02 adhd-01"),
        ("participantB_quiet participantB_noisy participantC_quiet", "B B C"),
        ("morning_ann evening_ann morning_bo", "ann ann bo"),
        ("240312_ann 240319_ann 240320_bo", "ann ann bo"),
        ("100307 100408 101915", "100307 100408 101915"),
        ("01-02-03 02-02-03", "01 02"),
    ],
)
def test_subjects_from_names(names, subjects):
    assigned, _ = assign_subjects(names.split(), None)
    assert assigned == subjects.split()


@pytest.mark.parametrize(
    "names",
    [
        "pvt_240105-101500 pvt_240105-113000",
        "pvt_2024-01-05--10-15-00 pvt_2024-01-05--11-30-00",
        "pvt_05.01.24_10.15.00 pvt_06.01.24_11.30.00",
        "pvt_1704449700 pvt_1704454200",
        "ann_9h30 ann_14h00",
        "ann_rest ann_task",
        "ann_baseline ann_stroop",
        "pvt_09-30-45 pvt_11-02-07",
        "ann_eyes_open_1 ann_eyes_closed_2",
    ],
)
def test_times_and_conditions_are_no_subjects(names):
    assigned, _ = assign_subjects(names.split(), None)
    assert len(set(assigned)) == 1


def test_a_first_word_that_may_be_a_condition_asks_for_the_pattern():
    people = ["ann", "bo", "cy", "di"]
    refuse_unclear_subjects([f"{who}_{room}" for who in people for room in ("quiet", "noisy")])
    refuse_unclear_subjects([f"{who}_{run}" for who in people[:2] for run in range(6)])
    with pytest.raises(UserError, match=r"quiet, noisy or ann, bo.*data\.subject_pattern"):
        refuse_unclear_subjects([f"{room}_{who}" for who in people for room in ("quiet", "noisy")])
