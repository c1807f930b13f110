"""What a table says of each column: in its heading, in the rows of text next to that, and in comments."""

import re
from dataclasses import replace

from wec_kit.readers.clauses import is_an_aside
from wec_kit.readers.comments import comments_above
from wec_kit.readers.numbers import looks_numeric
from wec_kit.readers.tables import Table, is_missing
from wec_kit.readers.units import known_conversion
from wec_kit.readers.waves.columns import Column

ROW_NUMBERS = "index"  # The name given to a first column with no heading, as pandas and R write it.
_MOST_SUBHEADINGS = 3
_FIELD_SEPARATOR = re.compile(r"\s*[;,|\t]\s*")
_STANDARD_NAME = re.compile(r"\b(?:sea|wind|air|direction)_(?:[a-z0-9]+_)*[a-z0-9]+\b", re.IGNORECASE)
_STATED_UNIT = re.compile(r"\bunits?\s*[:=,;]\s*\"?([^\";,]+)", re.IGNORECASE)
_LABEL_OF_UNITS = re.compile(r"^\W*units?\s*[:=]\s*", re.IGNORECASE)
_SQUARE_BRACKETS = re.compile(r"\[([^\W\d][^\s\]]*)\]")  # Unlike round ones, these hold little but units.
_NUMBERING = r"(?:(?:col(?:umn)?|field|variable)? ?\d*[.:)= ]+)?"  # As in "Column 3: Hs".
_GIVEN_IN = r"(?:(?:is|are|given|measured|expressed|reported) )*in \w+(?: \w+)?|[(\[][^)\]]*[)\]]"


def described_columns(whole: Table, table: Table) -> list[Column]:
    """Each column of `table`, which is the part of `whole` from the headings on."""
    comments = [text for text in comments_above(whole, table) if not _lists_columns(text, table.rows[0])]
    unit_field = _place_of_units(comments)
    text_rows = _rows_of_text(table)
    units = next((row for row in text_rows if _count_of_units(row)), None) or _units_above(whole, table)
    columns = []
    for index, heading in enumerate(table.rows[0]):
        below = [row[index] for row in text_rows if index < len(row) and not is_missing(row[index])]
        column = Column(
            name=heading or (ROW_NUMBERS if index == 0 else f"column {index + 1}"),
            unit=units[index] if index < len(units) else "",
            subheading=" ".join(below),
            index=index,
        )
        columns.append(_with_comments(column, comments, unit_field))
    return columns


def _lists_columns(comment: str, headings: list[str]) -> bool:
    """Whether a comment opens with two headings in a row, and so describes neither."""
    fields = _FIELD_SEPARATOR.split(comment)[:2]
    return len(set(fields)) == 2 and set(fields) <= set(headings)


def _rows_of_text(table: Table) -> list[list[str]]:
    """The rows between the headings and the data that have a cell for each column, or nearly."""
    rows = []
    for cells in table.rows[1 : 1 + _MOST_SUBHEADINGS]:
        has_values = any(looks_numeric(cell) and cell != "1" for cell in cells)  # CF's unit for a count is 1.
        if has_values or cells[0][:1].isdigit():
            break
        if len(cells) == len(table.rows[0]) or (table.delimiter and len(cells) > 1):
            rows.append(cells)
    return rows


def _count_of_units(cells: list[str]) -> int:
    """How many of a row's cells are units of waves. One shows that the other cells are meant as units too."""
    texts = [cell for cell in cells if not is_missing(cell)]
    return sum(any(known_conversion(text, unit) for unit in ("m", "s", "Hz", "degree")) for text in texts)


def _units_above(whole: Table, table: Table) -> list[str]:
    """The row over the headings, if it gives their units. A title may hold one unit by chance, but not two."""
    row = len(whole.rows) - len(table.rows) - 1
    cells = [_LABEL_OF_UNITS.sub("", cell) for cell in whole.rows[row]] if row >= 0 else []
    return cells if len(cells) == len(table.rows[0]) and _count_of_units(cells) >= 2 else []


def _place_of_units(comments: list[str]) -> int | None:
    """Which field is the unit, if the comments are themselves a table: ``name;standard_name;long_name;units``."""
    for comment in comments:
        fields = _FIELD_SEPARATOR.split(comment.lower())
        for word in ("units", "unit"):
            if word in fields[1:] and re.search("name|variable|column|parameter|field", fields[0]):
                return fields.index(word)
    return None


def _with_comments(column: Column, comments: list[str], unit_field: int | None) -> Column:
    """The column with the CF name, the unit and the remarks in those comments that are about it."""
    name = column.called
    descriptions = []
    mentions = []
    for comment in comments:
        opening = re.match(rf"{_NUMBERING}(?:{name})(?![\w/-])[\s:=;,|]*", comment, re.IGNORECASE)
        if opening and not is_an_aside(_FIELD_SEPARATOR.split(comment)[0], name):
            descriptions.append(comment[opening.end() :])
            column = replace(column, unit=column.unit or _unit_in(comment, unit_field))
        else:
            mentions += re.findall(rf"\b(?:{name}) ?({_GIVEN_IN})", comment, re.IGNORECASE)

    standard_name = _STANDARD_NAME.search(" ".join([column.subheading, *descriptions]))
    remarks = [_STANDARD_NAME.sub("", text) for text in descriptions]
    column = replace(
        column,
        standard_name=standard_name[0].lower() if standard_name else "",
        comments=tuple(remarks),
        mentions=tuple(mentions),
    )
    # Prose may mention wind or maxima in passing, so it names only a column that has no known name.
    if remarks and column.kind is None:
        first_field = re.split(r"[;,|\t(\[]", remarks[0].strip(" ;,|\t-"))[0]
        return replace(column, long_name=first_field)
    return column


def _unit_in(comment: str, unit_field: int | None) -> str:
    fields = _FIELD_SEPARATOR.split(comment)
    if unit_field is not None and len(fields) > unit_field:
        # A long name may hold separators, so a unit that comes last is counted from the end.
        return fields[-1] if unit_field > 2 else fields[unit_field]
    match = _STATED_UNIT.search(comment) or _SQUARE_BRACKETS.search(comment)
    return match[1].strip() if match else ""
