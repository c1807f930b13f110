"""What every mesh format is read into, and the pieces that their readers share."""

from pathlib import Path
from typing import NamedTuple

from wec_kit.support.checks import Array


class RawMesh(NamedTuple):
    """A mesh as its file has it, in the file's own units and axes.

    Attributes
    ----------
    panels
        Corners, with shape (panel, 4, 3).
    wetted
        Whether the format describes a wetted surface, by its own definition.
    remarks
        The file's title and comments, which may state its unit.
    gravity
        The acceleration of gravity, if the file gives it.
    waterline
        The water's height, if the file gives it.
    up
        The upward axis, if the format fixes it.
    parts
        The name of each panel's part, if the file names parts.
    """

    panels: Array
    wetted: bool = True
    remarks: str = ""
    gravity: float | None = None
    waterline: float | None = None
    up: str | None = None
    parts: tuple[str, ...] = ()

    @property
    def part_names(self) -> list[str]:
        """Each part's name once, in the file's order."""
        return [name for name in dict.fromkeys(self.parts) if name]


def suffix_of(file: Path) -> str:
    """The suffix that names the format, in lower case and less any .gz."""
    return Path(file.name.lower().removesuffix(".gz")).suffix


def content_lines(text: str) -> list[str]:
    """The lines that are neither empty nor comments, with single spaces."""
    lines = (" ".join(line.split()) for line in text.split("\n"))
    return [line for line in lines if line and line[0] not in "#!"]


def comments(text: str, marks: str = "#!") -> str:
    """The lines that start with one of these `marks`."""
    return "\n".join(line for line in text.split("\n") if line.lstrip().startswith(tuple(marks)))
