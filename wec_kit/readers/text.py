"""The one place where bytes become text, and text becomes words."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from wec_kit.readers.opening import GZIP, is_zip, read_bytes, starts_with, zip_members
from wec_kit.support.checks import InputError

# The longer marks come first, since UTF-32's begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SNIFFED_BYTES = 400
_BLOCK = 1_000_000  # Bytes.
_DOS_END_OF_FILE = "\x1a"
# Dashes, curled quotes and rare line ends become plain ones. Invisible marks are removed.
_LOOKALIKES = str.maketrans("−–—’“”\x85\u2028\x0c", '---\'""\n\n\n', "\ufeff\u200b\u200e\u200f\x1a")
_CAMEL_CASE_JOIN = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])")
_WORD = re.compile(r"[^\W_]+|%|°")
_MEMBERS_LISTED = 6


def read_text(path: Path) -> str:
    """The text of a file in any usual encoding, gzipped or not, `normalised` and with plain newlines."""
    if is_zip(path):
        members = zip_members(path)[:_MEMBERS_LISTED]
        raise InputError(
            f"{path.name} is a zip archive, holding {members}. Unzip it, and pass the file inside."
        )
    return _as_text(path, read_bytes(path))


def read_blocks(path: Path) -> Iterator[str]:
    """`read_text` in blocks of whole lines, so that a large file need not fit in memory."""
    if starts_with(path, GZIP) or _encoding(read_bytes(path, _SNIFFED_BYTES)) != "utf-8":
        yield read_text(path)
        return
    with path.open("rb") as file:
        while lines := file.readlines(_BLOCK):
            yield _as_text(path, b"".join(lines))


def _as_text(path: Path, data: bytes) -> str:
    text = _decoded(data).rstrip("\x00")
    if "\x00" in text:
        raise InputError(
            f"{path.name} is not text, nor a binary format that the kit reads. "
            "Save a table as CSV, an outline as GeoJSON, or a hull as STL."
        )
    return normalised(text).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decoded(data: bytes) -> str:
    encoding = _encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        # Legacy code pages agree on digits and on the column names that matter.
        return data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16 with no mark, every other byte of plain text is zero.
    start = data[:_SNIFFED_BYTES]
    if start.count(0) <= len(start) / 3:
        return "utf-8"
    return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"


def normalised(text: str) -> str:
    """Text with plain digits, spaces, quotes and minus signs."""
    if text.isascii() and _DOS_END_OF_FILE not in text:
        return text
    return unicodedata.normalize("NFKC", text.translate(_LOOKALIKES))


def words(text: str) -> list[str]:
    """The lower-case words and numbers of a name, such as ``["wave", "height", "m"]``."""
    return _WORD.findall(_CAMEL_CASE_JOIN.sub(" ", text).lower())
