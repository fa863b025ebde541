"""The whole chunks of an XDF file. pyxdf silently reads past damage, so it gets only these.

A file is `XDF:` and then chunks: a length, a tag and content. A number of varying size comes after
a byte that gives its size.
"""

import struct
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from rtlab.errors import BrokenFileError

_MAGIC = b"XDF:"
_FILE_HEADER = 1
_STREAM_HEADER = 2
_SAMPLES = 3
_CLOCK_OFFSET = 4
_STREAM_FOOTER = 6
_BOUNDARY_SIGNATURE = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_TAG_AND_STREAM_BYTES = 6
_STAMP_BYTES = 8
_CLOCK_OFFSET_BYTES = 16
_SIZES_OF_NUMBERS = (1, 4, 8)
_VALUE_BYTES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8}
_MOST_CHANNELS = 10_000_000  # as a camera's pixels may be


@dataclass(frozen=True)
class WholeChunks:
    """A file without its damaged parts."""

    content: bytes
    damage: str  # in words; empty if there is none


@dataclass(frozen=True)
class _SampleLayout:
    n_channels: int
    value_bytes: int | None  # None for text


def whole_chunks(path: Path) -> WholeChunks:
    """Keep each chunk that is just as long as it says. After damage, go on at the next boundary."""
    content = path.read_bytes()
    if not content.startswith(_MAGIC):
        raise BrokenFileError(f"{path} is no XDF file: it does not begin as one.")

    view = memoryview(content)
    parts = [view[: len(_MAGIC)]]
    layouts: dict[int, _SampleLayout] = {}
    tags = set()
    damage = ""
    at = len(_MAGIC)
    while at < len(content):
        try:
            length, start = _number(view, at)
            tags.add(_checked_tag(view[start : start + length], length, layouts))
        except (ValueError, LookupError, struct.error, ElementTree.ParseError):
            boundary = content.find(_BOUNDARY_SIGNATURE, at)
            fault = "is cut short or garbled" if boundary < 0 else "has an unreadable part"
            damage = damage or f"it {fault} at byte {at:,}"
            at = len(content) if boundary < 0 else boundary + len(_BOUNDARY_SIGNATURE)
        else:
            parts.append(view[at : start + length])
            at = start + length

    # A recorder that measures clock offsets ends each stream with a footer, unless it crashes.
    if not damage and _CLOCK_OFFSET in tags and _STREAM_FOOTER not in tags:
        damage = "it is cut short, since its streams have no footers"
    return WholeChunks(b"".join(parts) if damage else content, damage)


def _number(view: memoryview, at: int) -> tuple[int, int]:
    """The number at a place, and the place after it."""
    size = view[at]
    if size not in _SIZES_OF_NUMBERS:
        raise ValueError("no number")
    return int.from_bytes(view[at + 1 : at + 1 + size], "little"), at + 1 + size


def _checked_tag(chunk: memoryview, length: int, layouts: dict[int, _SampleLayout]) -> int:
    """The tag of a chunk that is whole. A stream's header is added to `layouts`."""
    if len(chunk) != length:
        raise ValueError("cut short")
    (tag,) = struct.unpack_from("<H", chunk)
    if tag == _FILE_HEADER:
        ElementTree.fromstring(bytes(chunk[2:]))
    if tag not in (_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _STREAM_FOOTER):
        return int(tag)

    (stream,) = struct.unpack_from("<I", chunk, 2)
    body = chunk[_TAG_AND_STREAM_BYTES:]
    if tag == _STREAM_HEADER:
        layouts[stream] = _sample_layout(bytes(body).decode(errors="replace"))
    layout = layouts[stream]
    if tag == _SAMPLES and _end_of_samples(body, layout) != len(body):
        raise ValueError("samples of another length")
    if tag == _CLOCK_OFFSET and len(body) != _CLOCK_OFFSET_BYTES:
        raise ValueError("no clock offset")
    return int(tag)


def _sample_layout(header: str) -> _SampleLayout:
    info = ElementTree.fromstring(header)
    n_channels = int(info.findtext("channel_count", ""))
    value_format = info.findtext("channel_format", "")
    rate_hz = float(info.findtext("nominal_srate", ""))
    if not (0 <= n_channels <= _MOST_CHANNELS and rate_hz >= 0 and info.findtext("name")):
        raise ValueError("no stream's header")
    value_bytes = None if value_format == "string" else _VALUE_BYTES[value_format]
    return _SampleLayout(n_channels, value_bytes)


def _end_of_samples(body: memoryview, layout: _SampleLayout) -> int:
    """Each sample is a byte that tells whether a timestamp follows, and then its values."""
    n_samples, at = _number(body, 0)
    for _ in range(n_samples):
        at += 1 + _STAMP_BYTES if body[at] else 1
        if layout.value_bytes:
            at += layout.n_channels * layout.value_bytes
            continue
        for _ in range(layout.n_channels):
            n_bytes, start = _number(body, at)
            at = start + n_bytes
    return at
