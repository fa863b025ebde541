"""Bytes to text, in whichever encoding a program saved them."""

import codecs
import unicodedata

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SNIFFED_BYTES = 200
_UTF16_ZERO_SHARE = 0.25  # Latin text in UTF-16 has a zero in every second byte
_END_PADDING = "\x1a\x00"  # the end-of-file mark of DOS, and zeros


def decode(content: bytes) -> str:
    """The text, with plain newlines, and with each accent joined to its letter.

    Follow a byte-order mark; else try UTF-16 and UTF-8; else take Windows-1252, in which digits
    are the same as in other code pages.
    """
    encoding = _evident_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = content.decode(encoding or "cp1252", errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").rstrip(_END_PADDING))


def _evident_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark names, or that many zero bytes indicate."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding

    head = content[:_SNIFFED_BYTES]
    if head.count(0) <= _UTF16_ZERO_SHARE * len(head):
        return None
    zeros_come_second = head[1::2].count(0) > head[0::2].count(0)
    return "utf-16-le" if zeros_come_second else "utf-16-be"
