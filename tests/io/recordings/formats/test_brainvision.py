"""BrainVision's layouts of samples, and headers that were renamed."""

from pathlib import Path

import numpy as np
import pytest

from rtlab.errors import UserError
from tests.io.recordings.formats.test_edf_records import opened

COUNTS = np.random.default_rng(0).integers(0, 900, (2, 300))
BINARY = "DataFormat=BINARY\nDataOrientation={}\n[Binary Infos]\nBinaryFormat={}\n"
TEXT = (
    "DataFormat=ASCII\nDataOrientation={}\n"
    "[ASCII Infos]\nDecimalSymbol=,\nSkipLines={}\nSkipColumns={}\n"
)
PLAIN = BINARY.format("MULTIPLEXED", "INT_16"), COUNTS.T.astype("<i2").tobytes()


def write(name, layout, content, named=None):
    """Two channels in steps of 0.5 µV at 100 Hz, and a marker at 1 s."""
    named = named or name
    Path(f"{name}.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        f"DataFile={named}.eeg\nMarkerFile={named}.vmrk\nDataPoints=300\n"
        f"NumberOfChannels=2\nSamplingInterval=10000\n{layout}"
        "[Channel Infos]\nCh1=Fz,,0.5,uV\nCh2=Cz,,0.5,uV\n"
    )
    Path(f"{name}.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n"
        "[Marker Infos]\nMk1=Stimulus,S  1,101,1,0\n"
    )
    Path(f"{name}.eeg").write_bytes(content)


def text(rows, start=""):
    lines = [start + "\t".join(f"{count},0" for count in row) for row in rows]
    return "\n".join(lines).encode()


@pytest.mark.parametrize(
    ("layout", "content"),
    [
        PLAIN,
        (PLAIN[0] + "UseBigEndianOrder=YES\n", COUNTS.T.astype(">i2").tobytes()),
        (BINARY.format("VECTORIZED", "UINT_16"), COUNTS.astype("<u2").tobytes()),
        (TEXT.format("VECTORIZED", 0, 1), text(COUNTS, start="name ")),
        (TEXT.format("MULTIPLEXED", 1, 0), b"Fz Cz\n" + text(COUNTS.T)),
    ],
    ids=["plain", "big-endian", "unsigned", "a line a channel", "a line a sample"],
)
def test_each_layout_gives_the_same_volts(layout, content):
    write("a", layout, content)
    recording = opened("a.vhdr")
    assert (recording.n_samples, recording.events.onsets_s.tolist()) == (300, [1])
    np.testing.assert_allclose(recording.read([1, 0], 5, 300), COUNTS[::-1, 5:] * 0.5e-6, rtol=1e-6)


def test_a_renamed_header_reads_its_own_files_unless_it_names_anothers():
    write("a", *PLAIN, named="b")
    assert "b.eeg, which is missing. a.eeg is read" in " ".join(opened("a.vhdr").notes)
    write("b", *PLAIN, named="a")
    with pytest.raises(UserError, match=r"names b\.eeg, which has a header of its own"):
        opened("a.vhdr")
