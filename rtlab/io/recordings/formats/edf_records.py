"""The samples of EDF, BDF and GDF: records of one duration, in which each signal has its own rate.

MNE resamples every signal to the fastest one's rate, which mixes later samples into earlier ones.
The layouts are those of Kemp and Olivan (2003), Clinical Neurophysiology 114, 1755-1761, and of
Schlögl (2006), arXiv cs/0608052.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtlab.io.recordings.formats.contract import extension, first_bytes

# The header has one block for the file, and as many bytes again for each signal.
_BLOCK_BYTES = 256
_ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
_INT24 = np.dtype("V3")
FIRST_GDF_2 = 1.9  # the version from which GDF has its second layout
_FIRST_GDF_WITH_FLOAT_DURATION = 2.21  # of a record; before, it is a fraction
_GDF_TYPES = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8"}
_GDF_TYPES |= {16: "<f4", 17: "<f8", 279: "V3"}
_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV", 0: "", 512: ""}  # 512: none

# The signals' part gives each field for all signals in turn. A field is known by how many of a
# signal's bytes come before it.
_LABEL = 0
_UNIT = 96
_GDF_UNIT_CODE = 102
_PHYSICAL_RANGE = (104, 112)
_DIGITAL_RANGE = (120, 128)
_SAMPLE_COUNT = 216
_GDF_SAMPLE_TYPE = 220


@dataclass(frozen=True)
class Signal:
    """One signal of the file. Its value in `unit` is `gain` × the stored number + `offset`."""

    label: str
    unit: str
    gain: float
    offset: float
    dtype: np.dtype
    samples_per_record: int
    first_byte: int  # within a record

    @property
    def stop_byte(self) -> int:
        """Where the next signal begins within a record."""
        return self.first_byte + self.samples_per_record * self.dtype.itemsize

    @property
    def holds_annotations(self) -> bool:
        """Whether its bytes are text."""
        return self.label in _ANNOTATION_LABELS

    def stored_numbers(self, records: np.ndarray) -> np.ndarray:
        """Its (samples,) numbers in (records, bytes) of the file."""
        content = np.ascontiguousarray(records[:, self.first_byte : self.stop_byte]).ravel()
        if self.dtype != _INT24:
            return content.view(self.dtype)
        # A number is read with the byte before it. As the upper three bytes, it keeps its sign.
        padded = np.concatenate([np.zeros(1, np.uint8), content])
        overlapping = np.ndarray((len(content) // 3,), "<i4", padded, strides=(3,))
        return overlapping >> 8

    def values(self, records: np.ndarray) -> np.ndarray:
        """Its (samples,) values in `unit`, in (records, bytes) of the file."""
        return self.stored_numbers(records).astype(float) * self.gain + self.offset


@dataclass(frozen=True)
class RecordFile:
    """Where a file's records are, and what each holds."""

    path: Path
    header_bytes: int
    n_records: int
    record_s: float
    signals: list[Signal]
    may_have_gaps: bool

    def records(self) -> np.ndarray:
        """(records, bytes), mapped from the disk."""
        shape = (self.n_records, self.signals[-1].stop_byte)
        return np.asarray(np.memmap(self.path, np.uint8, "r", self.header_bytes, shape))

    def read_records(self, first: int, stop: int) -> np.ndarray:
        """`records()[first:stop]`. For a few, reading is quicker than mapping."""
        record_bytes = self.signals[-1].stop_byte
        with self.path.open("rb", buffering=0) as file:
            file.seek(self.header_bytes + first * record_bytes)
            content = file.read((stop - first) * record_bytes)
        return np.frombuffer(content, np.uint8).reshape(stop - first, record_bytes)


def open_records(path: Path) -> RecordFile:
    """Read the header of an .edf, .bdf or .gdf file."""
    if extension(path) == ".gdf":
        return _open_gdf(path)
    return _open_edf(path)


@dataclass(frozen=True)
class _SignalHeader:
    """The part of a header that describes the signals."""

    content: bytes
    n_signals: int

    @classmethod
    def read(cls, path: Path, n_signals: int) -> "_SignalHeader":
        return cls(first_bytes(path, _BLOCK_BYTES * (n_signals + 1))[_BLOCK_BYTES:], n_signals)

    def binary(self, field: int, dtype: str) -> np.ndarray:
        return np.frombuffer(self.content, dtype, self.n_signals, field * self.n_signals)

    def texts(self, field: int, width: int = 8) -> list[str]:
        return [field_text(content) for content in self.binary(field, f"S{width}")]

    def decimals(self, field: int) -> np.ndarray:
        return np.array([float(text.replace(",", ".")) for text in self.texts(field)])


def _open_edf(path: Path) -> RecordFile:
    general = first_bytes(path, _BLOCK_BYTES)
    header = _SignalHeader.read(path, n_signals=int(field_text(general[252:256])))
    dtype = _INT24 if extension(path) == ".bdf" else np.dtype("<i2")
    signals = _signals(
        header,
        units=header.texts(_UNIT),
        physical=[header.decimals(field) for field in _PHYSICAL_RANGE],
        digital=[header.decimals(field) for field in _DIGITAL_RANGE],
        counts=header.decimals(_SAMPLE_COUNT),
        dtypes=[dtype] * header.n_signals,
    )
    header_bytes = _BLOCK_BYTES * (header.n_signals + 1)
    return RecordFile(
        path=path,
        header_bytes=header_bytes,
        # The header's own count is wrong where a recording was not stopped properly.
        n_records=(path.stat().st_size - header_bytes) // signals[-1].stop_byte,
        record_s=float(field_text(general[244:252])) or 1.0,
        signals=signals,
        may_have_gaps=general[192:197] in (b"EDF+D", b"BDF+D"),
    )


def gdf_version(path: Path) -> float:
    """Such as 2.51, from the `GDF 2.51` with which the file begins."""
    return float(first_bytes(path, 8)[4:])


def _open_gdf(path: Path) -> RecordFile:
    general = first_bytes(path, _BLOCK_BYTES)
    header = _SignalHeader.read(path, n_signals=int.from_bytes(general[252:254], "little"))
    if gdf_version(path) < FIRST_GDF_2:
        header_bytes = int.from_bytes(general[184:192], "little")
        units = header.texts(_UNIT)
        digital_type = "<i8"
    else:
        header_bytes = _BLOCK_BYTES * int.from_bytes(general[184:186], "little")
        units = [_GDF_UNITS.get(code, str(code)) for code in header.binary(_GDF_UNIT_CODE, "<u2")]
        digital_type = "<f8"
    signals = _signals(
        header,
        units=units,
        physical=[header.binary(field, "<f8") for field in _PHYSICAL_RANGE],
        digital=[header.binary(field, digital_type).astype(float) for field in _DIGITAL_RANGE],
        counts=header.binary(_SAMPLE_COUNT, "<i4"),
        dtypes=[np.dtype(_GDF_TYPES[code]) for code in header.binary(_GDF_SAMPLE_TYPE, "<i4")],
    )
    numerator_s, denominator = np.frombuffer(general[244:252], "<u4").tolist()
    if gdf_version(path) >= _FIRST_GDF_WITH_FLOAT_DURATION:
        numerator_s, denominator = np.frombuffer(general[244:252], "<f8").item(), 1
    n_records = int.from_bytes(general[236:244], "little", signed=True)
    if n_records < 0:  # the recording was not stopped properly
        n_records = (path.stat().st_size - header_bytes) // signals[-1].stop_byte
    return RecordFile(
        path=path,
        header_bytes=header_bytes,
        n_records=n_records,
        record_s=(numerator_s or 1) / denominator,
        signals=signals,
        may_have_gaps=False,
    )


def _signals(
    header: _SignalHeader,
    *,
    units: list[str],
    physical: list[np.ndarray],
    digital: list[np.ndarray],
    counts: np.ndarray,
    dtypes: list[np.dtype],
) -> list[Signal]:
    """`physical` and `digital` are each signal's minimum, and then each one's maximum."""
    signals = []
    first_byte = 0
    for row, label in enumerate(header.texts(_LABEL, width=16)):
        # As in MNE, a range that is not given counts as 1.
        physical_range = physical[1][row] - physical[0][row] or 1.0
        digital_range = digital[1][row] - digital[0][row] or 1.0
        gain = physical_range / digital_range
        offset = physical[0][row] - digital[0][row] * gain
        signal = Signal(label, units[row], gain, offset, dtypes[row], int(counts[row]), first_byte)
        signals.append(signal)
        first_byte = signal.stop_byte
    return signals


def field_text(content: bytes) -> str:
    """A field without its padding. The standard asks for ASCII, but µ comes in any encoding."""
    content = content.split(b"\0")[0].strip()
    try:
        return content.decode("utf8")
    except UnicodeDecodeError:
        return content.replace("μ".encode("shift_jis"), b"u").decode("latin1")
