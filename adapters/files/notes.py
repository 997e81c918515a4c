"""Telling people what was left out, and when that is too much to go on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Lines = NDArray[np.int64]
Mask = NDArray[np.bool_]


@dataclass
class Tally:
    """How often one fault occurs, and where first."""

    count: int = 0
    line: int = 0
    text: str = ""

    def add(self, line: int, text: str = "", count: int = 1) -> None:
        if not self.count or line < self.line:
            self.line, self.text = int(line), text
        self.count += count

    def add_rows(self, rows: Mask, lines: Lines, texts: Sequence[str] = ()) -> "Tally":
        if rows.any():
            first = int(np.flatnonzero(rows)[lines[rows].argmin()])
            self.add(lines[first], texts[first] if texts else "", int(rows.sum()))
        return self

    def __bool__(self) -> bool:
        return self.count > 0

    def is_too_many(self, total: int) -> bool:
        """Whether these are more than the odd damaged row or footer among `total`."""
        return self.count > total / 20 and (self.count > 5 or self.count > total / 2)

    @property
    def place(self) -> str:
        return f"line {self.line}: {quote(self.text)}" if self.text else f"line {self.line}"

    def describe(self, noun: str, fault: str) -> str:
        """Such as `3 rows without a stamp (first at line 7: 'Total')`."""
        if self.count == 1:
            return f"1 {noun} {fault} ({self.place})"
        return f"{self.count:,} {noun}s {fault} (first at {self.place})"


def quote(text: str) -> str:
    """A file's text for a message: short, and with control characters escaped."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def quote_all(texts: Sequence[str]) -> str:
    rest = f" and {len(texts) - 60} more" if len(texts) > 60 else ""
    return ", ".join(map(quote, texts[:60])) + rest
