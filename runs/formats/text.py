"""From a user's file to clean text, whatever its compression, encoding and line ends."""

import codecs
import gzip
import io
import sys
import zlib
from pathlib import Path
from typing import BinaryIO

from ...models.errors import InputError

STANDARD_INPUT = "-"
MAX_BYTES = 64 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(source: str | Path) -> str:
    """The text of a file, or of standard input for `-`, with `\\n` for every line end."""
    label = describe(source)
    try:
        if str(source) == STANDARD_INPUT:
            content = _limited(sys.stdin.buffer, label)
        else:
            with Path(source).open("rb") as file:
                content = _limited(file, label)
    except OSError as error:
        raise InputError(f"cannot read {label}: {error.strerror}.") from error
    if content.startswith(b"\x1f\x8b"):
        try:
            content = _limited(gzip.GzipFile(fileobj=io.BytesIO(content)), label)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{label} is a damaged gzip file: {error}.") from error
    text = _decoded(content)
    if "\0" in text:
        raise InputError(f"{label} is not a text file, nor a gzipped one.")
    # Files joined with `cat` have byte-order marks in the middle too.
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def describe(source: str | Path) -> str:
    return "standard input" if str(source) == STANDARD_INPUT else str(source)


def stem(source: str | Path) -> str:
    """The file's name without its folder, its extension and any `.gz`."""
    if str(source) == STANDARD_INPUT:
        return "stdin"
    return Path(Path(source).name.removesuffix(".gz")).stem


def _limited(file: BinaryIO | gzip.GzipFile, label: str) -> bytes:
    content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise InputError(f"{label} holds more than the limit of {MAX_BYTES // 2**20} MB.")
    return content


def _decoded(content: bytes) -> str:
    try:
        return content.decode(_encoding(content))
    except UnicodeDecodeError:
        return content.decode("latin-1")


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
