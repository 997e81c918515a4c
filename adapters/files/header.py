"""Finding the header among titles and data, and the columns that it names."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from ..errors import InputError
from ..units import find_unit
from .clock.columns import calendar_indexes, is_time_name
from .clock.stamps import is_stamp
from .formats.sheet import Row
from .names import Column, unit_in_name
from .notes import quote
from .numbers import Kind, read_cell

_STATISTICS = {"", "avg", "smp", "min", "max", "tot", "std", "wvc", "tmx", "tmn"}


@dataclass(frozen=True)
class Header:
    columns: list[Column]
    rows: list[Row]
    """The rows that the names come from. Empty where the file starts with its data."""
    first_line: int
    """Where the data begins."""


def find_header(head: Sequence[Row]) -> Header:
    """`head` is the first rows that hold anything."""
    for row in head:
        if calendar_indexes(row.cells):
            return Header(_name_columns([row], 0), [row], row.line + 1)
    anchor, first = _first_data_row(head)
    above = head[:first]
    last = next((i for i in reversed(range(first)) if _is_label(above[i], anchor)), None)
    if last is None:
        unnamed = Row(0, [""] * len(head[first].cells))
        start = next(row for row in head if is_stamp(row.cell(anchor)))
        return Header(_name_columns([unnamed], anchor), [], start.line)
    rows = [above[last]]
    for row in reversed(above[max(last - 2, 0) : last]):
        if row.line != rows[0].line - 1 or not _is_label(row, anchor):
            break
        rows.insert(0, row)
    return Header(_name_columns(rows, anchor), rows, rows[-1].line + 1)


def _first_data_row(head: Sequence[Row]) -> tuple[int, int]:
    """The column richest in stamps, and the first row that has a stamp there and a reading."""
    found = [
        (index, place, sum(read_cell(cell).is_number for cell in row.cells))
        for place, row in enumerate(head)
        for index, cell in enumerate(row.cells)
        if is_stamp(cell)
    ]
    if not found:
        last = head[-1]
        raise InputError(
            "found no rows of data with a date and time, such as 2026-06-21 12:00 "
            f"(line {last.line} reads {quote(' | '.join(last.cells))})"
        )
    anchor = Counter(index for index, _, _ in found).most_common(1)[0][0]
    rows = [(place, numbers) for index, place, numbers in found if index == anchor]
    return anchor, next((place for place, numbers in rows if numbers), rows[0][0])


def _is_label(row: Row, anchor: int) -> bool:
    """Whether a row names things, as neither data nor a damaged row of data does."""
    if is_stamp(row.cell(anchor)):
        return False
    if is_time_name(row.cell(anchor)):
        return True
    kinds = [
        read_cell(cell).kind
        for index, cell in enumerate(row.cells)
        if index != anchor and cell.strip()
    ]
    words = sum(kind >= Kind.WORD for kind in kinds)
    return words > len(kinds) / 2


def _name_columns(rows: list[Row], anchor: int) -> list[Column]:
    width = max(len(row.cells) for row in rows[-2:])
    texts = [[" ".join(row.cell(index).split()) for index in range(width)] for row in rows]
    # Campbell loggers put a row of Avg and Smp below the units.
    if len(texts) == 3 and {text.lower() for text in texts[2]} <= _STATISTICS:
        texts.pop()
    units = [""] * width
    if len(texts) > 1 and _are_units(texts[-1], texts[-2], anchor):
        units = texts.pop()
    lower = texts[-1]
    upper = texts[-2] if len(texts) > 1 else [""] * width
    names = list(filter(None, lower))
    needs_upper = len(set(names)) < len(names) or any(
        top and not low for top, low in zip(upper, lower, strict=True)
    )
    columns = []
    for index, (top, low) in enumerate(zip(_spread_merged(upper, anchor), lower, strict=True)):
        joined, unit = f"{top} {low}".strip(), units[index].strip("()[]")
        name = (joined if needs_upper else low) or f"column {index + 1}"
        aliases = tuple(filter(None, (joined, low, top, unit and f"{name} ({unit})")))
        stated = find_unit(unit) or unit_in_name(name)
        columns.append(Column(index, name, stated, unit, aliases))
    return _number_namesakes(columns)


def _are_units(texts: list[str], above: list[str], anchor: int) -> bool:
    filled = [text for index, text in enumerate(texts) if text and index != anchor]
    known = sum(bool(find_unit(text) or re.fullmatch(r"[(\[].*[)\]]", text)) for text in filled)
    named = all(above[index] for index, text in enumerate(texts) if text and index != anchor)
    return named and known >= len(filled) / 3


def _spread_merged(upper: list[str], anchor: int) -> list[str]:
    """A merged cell is saved as its text and then empty cells."""
    groups = upper[anchor + 1 :]
    if any(left and right for left, right in pairwise(groups)):
        return upper
    for index in range(1, len(groups)):
        groups[index] = groups[index] or groups[index - 1]
    return upper[: anchor + 1] + groups


def _number_namesakes(columns: list[Column]) -> list[Column]:
    uses = Counter(column.name for column in columns)
    return [
        replace(column, name=f"{column.name} #{column.index + 1}", aliases=(column.name,))
        if uses[column.name] > 1
        else column
        for column in columns
    ]
