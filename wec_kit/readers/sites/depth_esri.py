"""An ESRI ASCII grid as GDAL needs it. GDAL knows no encodings, and reads any word as a depth of 0."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

from wec_kit.readers.text import read_blocks
from wec_kit.support.checks import InputError

_HEADER_LINE = re.compile(r"(?im)^\s*(n(cols|rows)|[xy]ll\w+|cellsize|d[xy]|nodata\w*)\s+\S+")
_COMMENT = re.compile(r"(?m)^\s*#.*")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


@contextmanager
def cleaned_copy(path: Path) -> Iterator[Path]:
    """A scratch copy in plain ASCII, with NaN for each word, and as many values as its header promises."""
    blocks = read_blocks(path)
    opening = next(blocks)
    header_lines = list(_HEADER_LINE.finditer(opening))
    header = {key.lower(): value for key, value in (line[0].split() for line in header_lines)}
    if not all(header.get(key, "").isdigit() for key in ("ncols", "nrows")):
        raise InputError(f"{path.name} does not say how many rows and columns it has. Fetch it again.")

    with TemporaryDirectory() as folder:
        copy = Path(folder, "grid.asc")
        count = 0
        with copy.open("w") as file:
            file.writelines(f"{key} {value}\n" for key, value in header.items())
            for block in chain([opening[header_lines[-1].end() :]], blocks):
                values = _values(block)
                count += len(values)
                file.write(" ".join(values) + "\n")
        if count != int(header["ncols"]) * int(header["nrows"]):
            raise InputError(
                f"{path.name} holds {count:,} values, where its header promises {header['nrows']} rows of "
                f"{header['ncols']}. Fetch it again."
            )
        yield copy


def _values(block: str) -> list[str]:
    cells = (_COMMENT.sub("", block) if "#" in block else block).split()
    not_numbers = {cell for cell in set(cells) if not _NUMBER.fullmatch(cell)}
    return ["nan" if cell in not_numbers else cell for cell in cells] if not_numbers else cells
