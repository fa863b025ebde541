"""EDF with gaps between its records."""

import numpy as np
import pytest

from tests.helpers import CHANNELS, MARKERS, dataset_of
from tests.io.recordings.formats.test_edf_records import opened
from tests.io.recordings.formats.writers import export, spiked_raw

N_RECORDS = 32  # of a second each
HEADER_BYTES = 256 * (len(CHANNELS) + 2)  # for the file, each channel and the annotations
SIGNAL_BYTES = 200 * len(CHANNELS)  # of a record, before its annotations


def delayed(annotations, delay_s):
    """The bytes of a record's annotations, with every onset moved."""
    moved = b""
    for annotation in annotations.split(b"\0"):
        if annotation:
            timing, texts = annotation.split(b"\x14", 1)
            onset_s = float(timing.split(b"\x15")[0])
            moved += b"+%g\x14%s\0" % (onset_s + delay_s, texts)
    return moved.ljust(len(annotations), b"\0")


def insert_gap(path, at_s, length_s):
    content = bytearray(path.read_bytes())
    content[192:197] = b"EDF+D"
    record_bytes = (len(content) - HEADER_BYTES) // N_RECORDS
    for record in range(at_s, N_RECORDS):
        start = HEADER_BYTES + record * record_bytes
        annotations = slice(start + SIGNAL_BYTES, start + record_bytes)
        content[annotations] = delayed(bytes(content[annotations]), length_s)
    path.write_bytes(content)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_markers_of_an_edf_with_gaps_stay_on_their_samples(tmp_path):
    path = export("edf", spiked_raw(), tmp_path)
    insert_gap(path, at_s=11, length_s=50)  # inside the fourth window
    dataset = dataset_of(path, "waveform", **MARKERS)

    assert dataset.table["dropped"].tolist() == [""] * 3 + ["gap or bad segment"] + [""] * 6
    spikes_after_gap = np.abs(dataset.x[4:, 0]).argmax(axis=1)
    assert (spikes_after_gap == 99).all()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_samples_that_look_like_an_annotation_are_none(tmp_path):
    path = export("edf", spiked_raw(), tmp_path)
    insert_gap(path, at_s=11, length_s=50)
    content = bytearray(path.read_bytes())
    content[HEADER_BYTES : HEADER_BYTES + 14] = b"+1\x14go\x14\0+2\x14\xff\xff\x14\0"
    path.with_name("B.EDF").write_bytes(content)
    events = opened(path.with_name("B.EDF")).events
    assert events.table["marker"].tolist() == ["cue", "go", "press"] * 10
