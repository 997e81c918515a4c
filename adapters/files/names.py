"""Columns, and finding one by the name that a person typed."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..errors import InputError
from ..units import Unit, find_unit, unit_of_column
from .notes import quote, quote_all

_BRACKETED = re.compile(r"[(\[][^()\[\]]*[)\]]$")


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: Unit | None = None
    aliases: tuple[str, ...] = ()
    """Its other names under a header of several rows."""


def fold(name: str) -> str:
    """`name` without case, accents or stray spaces."""
    letters = unicodedata.normalize("NFKD", name.replace("º", "°").casefold())
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def unit_in_name(name: str) -> Unit | None:
    """Also reads `Temp - °C`, as weatherlink.com writes it."""
    _, dash, suffix = name.rpartition(" - ")
    is_phase = suffix == "A"
    return (find_unit(suffix) if dash and not is_phase else None) or unit_of_column(name)


def _loose(name: str) -> str:
    return re.sub(r"[ _()\[\]]|\.(?!\d)", "", fold(name))


def _without_unit(name: str) -> str:
    stem, dash, suffix = name.rpartition(" - ")
    return _loose(stem if dash and find_unit(suffix) else _BRACKETED.sub("", name))


def find_column(columns: Sequence[Column], name: str) -> Column | None:
    """The column that `name` fits most closely. Two that fit equally well are an error."""
    folded, loose = fold(name), _loose(name)
    fits: list[Callable[[Column], bool]] = [
        lambda column: column.name == name,
        lambda column: fold(column.name) == folded,
        lambda column: _loose(column.name) == loose,
        lambda column: loose in map(_loose, column.aliases),
        lambda column: loose in map(_without_unit, (column.name, *column.aliases)),
    ]
    for fit in fits:
        found = [column for column in columns if fit(column)]
        if len(found) > 1:
            names = quote_all([column.name for column in found])
            raise InputError(f"{quote(name)} fits several columns; name one in full: {names}")
        if found:
            return found[0]
    return None


def require_column(columns: Sequence[Column], name: str) -> Column:
    if column := find_column(columns, name):
        return column
    names = {_loose(column.name): column.name for column in columns}
    nearest = difflib.get_close_matches(_loose(name), names, n=1, cutoff=0.5)
    hint = f" Did you mean {quote(names[nearest[0]])}?" if nearest else ""
    listed = quote_all([column.name for column in columns])
    garbled = "" if listed.isascii() else " (if these look garbled, give --encoding)"
    raise InputError(f"there is no column {quote(name)}.{hint} The columns are {listed}{garbled}")
