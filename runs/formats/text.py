"""This module reads a file as clean text, whatever its compression, encoding and line ends."""

import codecs
import gzip
import io
import sys
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, TextIO

from ...models.errors import InputError
from .limits import MAX_BYTES

STANDARD_INPUT = "-"
_SHOWN = 5

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
"""Windows' code page is Latin-1, with letters in place of most of its control characters."""
_OTHER_KINDS = {
    b"PK\x03\x04": "a zip archive, or a Word or Excel file",
    b"BZh91AY&SY": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"{\\rtf": "in Rich Text Format",
    b"%PDF-": "a PDF file",
}


def read_text(source: str | Path, most_bytes: int = MAX_BYTES) -> str:
    """Return the text of a file, or of standard input for `-`, with `\\n` for every line end."""
    label = describe(source)
    try:
        if str(source) == STANDARD_INPUT:
            content = _limited(sys.stdin.buffer, label, most_bytes)
        else:
            with Path(source).open("rb") as file:
                content = _limited(file, label, most_bytes)
    except OSError as error:
        raise InputError(f"cannot read {label}: {error.strerror}.") from error
    except UnicodeEncodeError as error:
        raise InputError(f"cannot read {label}: this locale cannot spell its name.") from error
    if content.startswith(b"\x1f\x8b"):
        try:
            content = _limited(gzip.GzipFile(fileobj=io.BytesIO(content)), label, most_bytes)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{label} is a damaged gzip file: {error}.") from error
    for start, kind in _OTHER_KINDS.items():
        if content.startswith(start):
            raise InputError(f"{label} is {kind}. Give it as plain text, or gzipped.")
    text = _decoded(content).removesuffix("\x1a")  # how DOS ends a file
    if "\0" in text:
        raise InputError(f"{label} is not a text file, nor a gzipped one.")
    # Files joined with `cat` have byte-order marks in the middle too.
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def lines(text: str) -> TextIO:
    """Return the text as an open file. A `StringIO` would take four times the memory."""
    return io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="\n")


def describe(source: str | Path) -> str:
    return "standard input" if str(source) == STANDARD_INPUT else str(source)


def listed(names: Sequence[str]) -> str:
    """Return the first few names, for a message."""
    more = f" and {len(names) - _SHOWN} more" if len(names) > _SHOWN else ""
    return ", ".join(repr(name[:100]) for name in names[:_SHOWN]) + more


def stem(source: str | Path) -> str:
    """Return the file's name without its folder, its extension and any `.gz`."""
    if str(source) == STANDARD_INPUT:
        return "stdin"
    return Path(Path(source).name.removesuffix(".gz")).stem


def _limited(file: BinaryIO | gzip.GzipFile, label: str, most_bytes: int) -> bytes:
    content = file.read(most_bytes + 1)
    if len(content) > most_bytes:
        unzipped = " after unzipping" if isinstance(file, gzip.GzipFile) else ""
        raise InputError(f"{label} holds more than the limit of {most_bytes >> 20} MB{unzipped}.")
    return content


def _decoded(content: bytes) -> str:
    """Return the text. A byte that is no part of UTF-8 is decoded alone, and spoils no other."""
    with suppress(UnicodeDecodeError):
        return content.decode(_encoding(content))
    if b"\0" in content:
        return "\0"
    return content.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    start = content[:200]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    if start[::2].count(0) > len(start) / 4:
        return "utf-16-be"
    return "utf-8"
